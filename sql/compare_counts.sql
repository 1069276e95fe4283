-- How many pairs have any difference, and any smoothed one, by month.
SELECT
    strftime(time, '%Y-%m') AS month,
    count(*) AS n_pairs_compared,
    count(*) FILTER (smoothed) AS n_pairs_smoothed
FROM (
    SELECT time, bool_or(b_smoothed IS NOT NULL) AS smoothed
    FROM read_parquet($parts, hive_partitioning = false)
    WHERE a IS NOT NULL AND b IS NOT NULL
    GROUP BY time, profile_a, profile_b
)
GROUP BY ALL

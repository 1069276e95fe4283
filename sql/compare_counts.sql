-- How many of a month's pairs have any difference, and any smoothed one.
SELECT count(*) AS n_pairs_compared, count(*) FILTER (smoothed) AS n_pairs_smoothed
FROM (
    SELECT bool_or(b_smoothed IS NOT NULL) AS smoothed
    FROM read_parquet($parts, hive_partitioning = false)
    WHERE a IS NOT NULL AND b IS NOT NULL
    GROUP BY profile_a, profile_b
)

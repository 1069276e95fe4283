-- Weigel et al. 2016, Sect. 3.3.2: Eq. 4 over a window centred on the start of each day with pairs.
WITH daily AS (
    SELECT
        {groups},
        time::DATE AS day,
        count(*) AS n,
        sum(difference) AS total,
        avg(altitude_km) AS altitude_km,
        avg(pressure_hpa) AS pressure_hpa
    FROM on_levels
    GROUP BY {groups}, day
)
SELECT
    {groups},
    altitude_km,
    pressure_hpa,
    day::TIMESTAMP AS time,
    (sum(n) OVER nearby)::BIGINT AS n_pairs,
    sum(total) OVER nearby / n_pairs AS bias_percent
FROM daily
WINDOW nearby AS (
    PARTITION BY {groups} ORDER BY day - DATE '1970-01-01'
    RANGE BETWEEN $days_before PRECEDING AND $days_after FOLLOWING
)
QUALIFY n_pairs >= $min_pairs
ORDER BY time

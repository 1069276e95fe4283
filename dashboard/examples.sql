-- What the warehouse holds
SELECT dataset, instrument, n_profiles, first_month, last_month, synthetic
FROM datasets;

-- The bias of every comparison, by level
SELECT
    collocation, level_index,
    round(avg(altitude_km), 1) AS altitude_km,
    round(avg(pressure_hpa), 3) AS pressure_hpa,
    count(diff_percent) AS n_pairs,
    avg(diff_percent) AS bias_percent,
    avg(smoothed_diff_percent) FILTER (coverage >= 0.9) AS smoothed_bias_percent
FROM differences
GROUP BY ALL
ORDER BY ALL;

-- Scatter against distance
SELECT
    collocation,
    100 * ceil(distance_km / 100) AS up_to_km,
    count(DISTINCT (profile_a, profile_b)) AS n_pairs,
    mad(diff_percent) AS median_absolute_deviation_percent
FROM differences
GROUP BY ALL
ORDER BY ALL;

-- The pairs that disagree most
SELECT
    collocation, profile_a, profile_b, time, latitude, station,
    sqrt(avg(diff_percent ** 2)) AS rms_percent
FROM differences
GROUP BY ALL
ORDER BY rms_percent DESC
LIMIT 20;

-- The driest value of each profile, by year
SELECT dataset, year(time) AS year, count(*) AS n_profiles,
    median(list_min(vmr_ppmv)) AS hygropause_ppmv
FROM profiles
WHERE vmr_ppmv IS NOT NULL
GROUP BY ALL
ORDER BY ALL;

-- Flights at each station
SELECT dataset, station, count(*) AS n_flights, min(time) AS first, max(time) AS last
FROM profiles
WHERE station IS NOT NULL
GROUP BY ALL
ORDER BY ALL;

-- Total columns: slope and correlation by year
SELECT collocation, year(time) AS year, count(*) AS n,
    regr_slope(a_g_cm2, b_g_cm2) AS slope, corr(a_g_cm2, b_g_cm2) AS r
FROM column_differences
GROUP BY ALL
ORDER BY ALL;

-- What screening removed
SELECT dataset, scope, reason, sum(count)::BIGINT AS count
FROM rejections
GROUP BY ALL
ORDER BY dataset, count DESC;

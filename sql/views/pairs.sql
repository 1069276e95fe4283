-- One row per collocated pair. Differences are A minus B; time and place are A's.
SELECT
    collocation, profile_a, profile_b, dt_hours, distance_km, dpv_pvu, time, latitude, longitude
FROM stored.pairs

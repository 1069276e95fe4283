-- No pair has two levels in one layer, so each level only needs its layer's name.
SELECT {keys}, {level} AS level, altitude_km, pressure_hpa, {values}
FROM (SELECT *, {layer} AS level_km FROM (SELECT *, {height} AS height_km FROM selected))
WHERE height_km IS NOT NULL

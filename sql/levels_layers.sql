-- Each profile or pair is averaged within a layer first, so that it counts once there.
WITH in_layers AS (
    SELECT *, {layer} AS level_km
    FROM (SELECT *, {height} AS height_km FROM selected)
    WHERE height_km BETWEEN $bottom_km AND $top_km
)
SELECT
    {keys},
    {level} AS level,
    avg(altitude_km) AS altitude_km,
    exp(avg(ln(pressure_hpa))) AS pressure_hpa,
    {means}
FROM in_layers
GROUP BY {keys}, level_km

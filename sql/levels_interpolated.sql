-- Each profile is interpolated in height, never across a screened value or a wide gap: linearly, or
-- in the logarithm for a number density.
WITH neighbours AS (
    SELECT
        *,
        coalesce(lead(height_km) OVER upward, height_km + 2 * $same_km) AS reach_km,
        lead(value) OVER upward AS value_above,
        lead(altitude_km) OVER upward AS altitude_above,
        lead(pressure_hpa) OVER upward AS pressure_above
    FROM (SELECT *, {height} AS height_km FROM selected)
    WHERE height_km BETWEEN $bottom_km AND $top_km
    WINDOW upward AS (PARTITION BY profile_id ORDER BY height_km)
),
-- The levels from each sample up to, but without, the next.
spanned AS (
    SELECT
        *,
        unnest([
            h FOR h IN {candidates}
            IF h >= height_km - $same_km AND h < reach_km - $same_km
        ]) AS level_km
    FROM neighbours
),
weighted AS (
    SELECT
        *,
        CASE
            WHEN level_km <= height_km + $same_km THEN 0
            WHEN reach_km - height_km <= $widest_gap_km
                THEN (level_km - height_km) / (reach_km - height_km)
        END AS share
    FROM spanned
)
SELECT
    {keys},
    {level} AS level,
    altitude_km + if(share = 0, 0, share * (altitude_above - altitude_km)) AS altitude_km,
    pressure_hpa * if(share = 0, 1, pow(pressure_above / pressure_hpa, share)) AS pressure_hpa,
    CASE
        WHEN share = 0 THEN value
        WHEN $logarithmic AND value > 0 AND value_above > 0 THEN value * (value_above / value) ** share
        ELSE value + share * (value_above - value)
    END AS value
FROM weighted

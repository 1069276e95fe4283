-- New profiles with the time and place of a profile from another source, and whether the values
-- are identical too. Of two new ones, that with the smaller source id counts as the original.
WITH fingerprints AS (
    SELECT
        profile_id, source_id, source_index, time, latitude, longitude, station,
        profile_id IN (
            SELECT profile_id FROM read_parquet($new_parts, hive_partitioning = false)
        ) AS is_new,
        -- Only what was measured: attached pressures and densities must not hide a twin.
        hash(coalesce(vmr_ppmv, number_density_cm3, [column_g_cm2])) AS content
    FROM read_parquet($parts, hive_partitioning = false)
)

SELECT
    twin.profile_id,
    twin.source_id,
    twin.source_index,
    bool_or(twin.content = original.content) AS identical,
    list(DISTINCT original.source_id) AS others
FROM fingerprints AS twin
JOIN fingerprints AS original
    ON twin.time = original.time
    AND twin.latitude = original.latitude
    AND twin.longitude = original.longitude
    AND twin.station IS NOT DISTINCT FROM original.station
WHERE twin.is_new
    AND twin.source_id <> original.source_id
    AND (NOT original.is_new OR original.source_id < twin.source_id)
GROUP BY twin.profile_id, twin.source_id, twin.source_index

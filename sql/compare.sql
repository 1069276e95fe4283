-- The differences of a month or a few: B is brought to A's levels, then smoothed with A's kernel.
-- The functions are defined in regrid.sql and smooth.sql.

-- Pairs that would not fit in the memory together come in several rounds.
WITH month_pairs AS (
    FROM read_parquet($pair_parts, hive_partitioning = false)
    QUALIFY $n_rounds = 1 OR ntile($n_rounds) OVER (ORDER BY time, profile_a, profile_b) = $round + 1
),

-- 1. Each B that has a partner, cut down to its valid levels in rising order.
b_stored AS (
    SELECT
        profile_id AS profile_b,
        station AS b_station,
        tropopause_km AS b_tropopause_km,
        heights($vertical, altitude_km, pressure_hpa) AS z,
        if($density, number_density_cm3, vmr_ppmv) AS amount,
        if($density, number_density_error_cm3, vmr_error_ppmv) AS error
    FROM read_parquet($b_parts, hive_partitioning = false)
    WHERE time >= $b_start AND time < $b_stop AND profile_id IN (SELECT profile_b FROM month_pairs)
),

b_ordered AS (
    SELECT *, list_filter(list_grade_up(z), lambda k: z[k] + amount[k] IS NOT NULL) AS position
    FROM b_stored
),

b_valid AS (
    SELECT
        profile_b, b_station, b_tropopause_km, position,
        list_select(z, position) AS zb,
        list_select(amount, position) AS vb,
        list_select(error, position) AS eb
    FROM b_ordered
),

b_ready AS (
    SELECT * EXCLUDE (position), bridges(zb, position) AS bridged
    FROM b_valid
),

-- 2. Each pair. A stays first in the join, so that its kernels stream through and are never held.
joined AS (
    SELECT
        p.*, b.* EXCLUDE (profile_b),
        a.station AS a_station,
        a.tropopause_km AS a_tropopause_km,
        a.altitude_km, a.pressure_hpa, a.temperature_k, a.kernel, a.kernel_space, a.kernel_quantity,
        heights($vertical, a.altitude_km, a.pressure_hpa) AS za,
        if($density, a.number_density_cm3, a.vmr_ppmv) AS va,
        if($density, a.number_density_error_cm3, a.vmr_error_ppmv) AS ea,
        if($density, a.apriori_number_density_cm3, a.apriori_vmr_ppmv) AS stored_apriori
    FROM read_parquet($a_parts, hive_partitioning = false) AS a
    JOIN month_pairs AS p ON p.profile_a = a.profile_id
    JOIN b_ready AS b ON b.profile_b = p.profile_b
    WHERE a.time >= $start AND a.time < $stop
),

-- 3. Layer means where B has three times as many levels as A in their common range.
spanned AS (
    SELECT
        *,
        greatest(list_min(za), zb[1]) AS lowest,
        least(list_max(za), zb[-1]) AS highest,
        len(zb) AS n_b
    FROM joined
),

chosen AS (
    SELECT
        *,
        coalesce(list_count(za) > 1 AND CASE $regrid
            WHEN 'auto' THEN
                levels_within(zb, lowest, highest)
                >= 3 * greatest(levels_within(za, lowest, highest), 1)
            ELSE $regrid = 'layer-mean'
        END, false) AS in_layers
    FROM spanned
),

-- 4. B at A's levels, or at the edges of A's layers.
targeted AS (
    SELECT *, if(in_layers, layer_edges(za), za) AS targets FROM chosen
),

merged AS (
    SELECT *, levels_under_sorted(n_b, merged_order(zb, targets)) AS under_sorted FROM targeted
),

bracketed AS (
    SELECT *, in_order_of(targets, under_sorted) AS under FROM merged
),

weighted AS (
    SELECT *, fractions(zb, bridged, targets, under) AS fraction FROM bracketed
),

sampled AS (
    SELECT
        *,
        interpolated(vb, under, fraction, $density) AS b_at,
        CASE WHEN eb IS NOT NULL THEN interpolated(eb, under, fraction, $density) END AS error_at,
        CASE WHEN in_layers THEN areas(zb, vb, bridged, $density) END AS b_area,
        CASE WHEN in_layers THEN areas(zb, eb, bridged, $density) END AS error_area
    FROM weighted
),

-- Errors are averaged like values: they are taken as fully correlated within a layer.
regridded AS (
    SELECT
        *,
        if(in_layers, layer_means(zb, vb, b_area, za, targets, under, b_at, $density), b_at)
            AS b_levels,
        if(in_layers, layer_means(zb, eb, error_area, za, targets, under, error_at, $density), error_at)
            AS b_errors,
        coalesce(
            stored_apriori,
            CASE WHEN $zero_apriori AND kernel_space = 'linear' THEN list_transform(za, lambda z: 0e0) END
        ) AS xa,
        -- Density over mixing ratio is proportional to p / T, and the constant cancels.
        CASE
            WHEN (kernel_quantity = 'number_density') = $density THEN list_transform(za, lambda z: 1e0)
            WHEN kernel_space = 'linear' THEN list_transform(
                pressure_hpa, lambda p, j: if($density, temperature_k[j] / p, p / temperature_k[j])
            )
        END AS scale
    FROM sampled
),

-- 5. Smoothing.
departed AS (
    SELECT *, departures(kernel_space, b_levels, xa, scale) AS departure FROM regridded
),

padded AS (
    SELECT
        *,
        list_transform(departure, lambda d: coalesce(d, 0)) AS padded_departure,
        list_transform(departure, lambda d: (d IS NOT NULL)::DOUBLE) AS covered,
        list_count(departure) = len(departure) AS complete
    FROM departed
),

multiplied AS (
    SELECT *, responses(kernel, padded_departure) AS plain_response FROM padded
),

-- Few kernels have unknown elements, and only those pay for looking at each.
responded AS (
    SELECT
        *,
        isnan(list_sum(plain_response)) AS has_unknowns,
        if(has_unknowns, responses(only_columns(kernel, covered), padded_departure), plain_response)
            AS response,
        CASE
            WHEN complete THEN NULL
            WHEN has_unknowns THEN coverages(unknown_as_zero(kernel), covered)
            ELSE coverages(kernel, covered)
        END AS partial_coverage
    FROM multiplied
),

-- 6. One row per level. A level that B lacks has no smoothed value.
by_level AS (
    SELECT
        profile_a, profile_b, dt_hours, distance_km, dpv_pvu, time, latitude, longitude,
        coalesce(b_station, a_station) AS station,
        coalesce(a_tropopause_km, b_tropopause_km) AS tropopause_km,
        if(in_layers, 'layer-mean', 'interpolate') AS regrid,
        kernel_space, complete,
        unnest(generate_series(1, coalesce(len(altitude_km), len(pressure_hpa)))) AS level_index,
        unnest(altitude_km) AS altitude_km,
        unnest(pressure_hpa) AS pressure_hpa,
        unnest(va) AS a,
        unnest(ea) AS a_error,
        unnest(b_levels) AS b,
        unnest(b_errors) AS b_error,
        unnest(xa) AS apriori,
        unnest(scale) AS scale,
        unnest(departure) AS departure,
        unnest(response) AS response,
        unnest(partial_coverage) AS partial_coverage
    FROM responded
)

SELECT
    profile_a, profile_b, dt_hours, distance_km, dpv_pvu, time, latitude, longitude,
    station, tropopause_km, regrid, level_index::INTEGER AS level_index,
    altitude_km, pressure_hpa, a, a_error,
    known(b) AS b,
    CASE WHEN isfinite(b) THEN known(b_error) END AS b_error,
    apriori,
    CASE WHEN departure IS NOT NULL THEN smoothed(kernel_space, apriori, response, scale) END
        AS b_smoothed,
    CASE WHEN response IS NOT NULL THEN if(complete, 1, known(partial_coverage)) END AS coverage
FROM by_level
WHERE a IS NOT NULL OR isfinite(b)

-- Whether any pair might have two levels in one layer: each layer sets one bit for its pair.
SELECT coalesce(bool_or(n_levels > n_layers), false) AS crowded
FROM (
    SELECT
        count(layer) AS n_levels,
        bit_count(bit_or(1::HUGEINT << ((layer % 126 + 126) % 126))) AS n_layers
    FROM (SELECT *, floor(({height}) / $step + 0.5)::INTEGER AS layer FROM source)
    GROUP BY profile_a, profile_b
)

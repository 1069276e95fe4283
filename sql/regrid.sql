-- Bringing a profile to other levels, on lists. z is altitude, or -7 km x ln p, and rises along
-- the profile. An unknown value is NaN here, which spreads through arithmetic as NULL does not
-- through list_sum. Nothing is extrapolated.

CREATE MACRO nan() AS 'NaN'::DOUBLE;
CREATE MACRO known(x) AS CASE WHEN isfinite(x) THEN x END;

-- Levels this close are the same level: a single-precision pressure is good to about 1 mm.
CREATE MACRO same_level_km() AS 1e-5::DOUBLE;

CREATE MACRO heights(vertical, altitude_km, pressure_hpa) AS
    CASE vertical
        WHEN 'altitude' THEN altitude_km
        ELSE list_transform(pressure_hpa, lambda p: -7 * ln(p / 1000))
    END;

-- Whether to interpolate between each valid level and the next. A stretch is a gap if screening
-- removed levels from it and it is over 0.5 km, or if it is over 2 km and over four times as long
-- as the stretches beside it. `position` is each valid level's place in the whole profile.
CREATE MACRO bridges(z, position) AS
    list_transform(z, lambda here, k: coalesce(
        z[k + 1] - here <= 0.5 + same_level_km()
        OR (
            abs(position[k + 1] - position[k]) = 1
            AND z[k + 1] - here
                <= greatest(2, 4 * coalesce(greatest(here - z[k - 1], z[k + 2] - z[k + 1]), 'inf'))
        ),
        false
    ));

-- For each target, how many levels lie at or under it. Levels and targets are sorted together, once:
-- the k-th lowest target at place p has p - k levels under it.
CREATE MACRO merged_order(z, targets) AS
    list_grade_up(z || list_transform(targets, lambda target: target + same_level_km()));
CREATE MACRO levels_under_sorted(n_levels, merged) AS
    list_transform(
        list_filter(list_transform(merged, lambda item, p: p * (item > n_levels)::INT), lambda p: p > 0),
        lambda p, k: p - k
    );
CREATE MACRO rises(z) AS list_bool_and(list_transform(z[2:], lambda up, k: coalesce(up > z[k], false)));
CREATE MACRO in_order_of(targets, sorted) AS
    if(rises(targets), sorted, list_select(sorted, list_grade_up(list_grade_up(targets))));

-- How far each target lies from level k towards the next: 0 on a level, NaN outside or in a gap.
CREATE MACRO fractions(z, bridged, targets, under) AS
    list_transform(under, lambda k, i: CASE
        WHEN abs(targets[i] - z[k]) <= same_level_km() THEN 0
        WHEN bridged[k] THEN (targets[i] - z[k]) / (z[k + 1] - z[k])
        ELSE nan()
    END);

-- Linear in the value, or in its logarithm where both ends are positive.
CREATE MACRO interpolated(v, under, fraction, logarithmic) AS
    list_transform(fraction, lambda f, i: coalesce(CASE
        WHEN f = 0 THEN v[under[i]]
        WHEN logarithmic AND v[under[i]] > 0 AND v[under[i] + 1] > 0
            THEN v[under[i]] * (v[under[i] + 1] / v[under[i]]) ** f
        ELSE v[under[i]] + f * (v[under[i] + 1] - v[under[i]])
    END, nan()));

-- A level's layer reaches halfway to its neighbours, and as far outward where it has only one.
CREATE MACRO layer_edges(z) AS
    [1.5 * z[1] - 0.5 * z[2]]
    || list_transform(z, lambda here, i: coalesce(
        (here + z[i + 1]) / 2, 1.5 * here - 0.5 * z[i - 1], 1.5 * z[i + 1] - 0.5 * z[i + 2]
    ));

-- The mean from level k to a point at or under the next, where the value is `there`. The trapezoid
-- leaves a noisy sonde unbiased; a number density over more than 0.5 km follows its exponential.
CREATE MACRO mean_up_to(z, v, k, there, logarithmic) AS CASE
    WHEN logarithmic AND z[k + 1] - z[k] > 0.5 + same_level_km() AND v[k] > 0 AND v[k + 1] > 0
        AND abs(there - v[k]) > 1e-6 * v[k]
        THEN (there - v[k]) / ln(there / v[k])
    ELSE (v[k] + there) / 2
END;

-- The integral from each level to the next.
CREATE MACRO areas(z, v, bridged, logarithmic) AS
    list_transform(bridged, lambda whole, k: coalesce(
        CASE WHEN whole THEN (z[k + 1] - z[k]) * mean_up_to(z, v, k, v[k + 1], logarithmic) END,
        nan()
    ));

-- The mean between successive edges: whole stretches, plus the piece under the upper edge, less the
-- piece under the lower. A layer is unknown if the profile does not fill it, or if it does not hold
-- its level, as where a grid turns back.
CREATE MACRO piece_under(z, v, edge, k, at_edge, logarithmic) AS
    (edge - z[k]) * mean_up_to(z, v, k, at_edge, logarithmic);
CREATE MACRO layer_means(z, v, area, levels, edges, under, at_edges, logarithmic) AS
    list_transform(levels, lambda level, i: coalesce(
        CASE WHEN level BETWEEN edges[i] AND edges[i + 1] THEN (
            coalesce(list_sum(area[under[i]:greatest(under[i + 1] - 1, 0)]), 0)
            + piece_under(z, v, edges[i + 1], under[i + 1], at_edges[i + 1], logarithmic)
            - piece_under(z, v, edges[i], under[i], at_edges[i], logarithmic)
        ) / (edges[i + 1] - edges[i]) END,
        nan()
    ));

-- The bounds must be columns: an expression would be evaluated anew for each level.
CREATE MACRO levels_within(z, lowest, highest) AS
    list_sum(list_transform(z, lambda level: (level BETWEEN lowest AND highest)::INT));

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

-- For each target, how many levels lie at or under it: its rank among levels and targets together,
-- less its rank among the targets. One sort, whatever the number of levels.
CREATE MACRO ranks(x) AS list_grade_up(list_grade_up(x));
CREATE MACRO levels_under(z, targets) AS
    list_transform(
        list_zip(
            ranks(list_transform(z, lambda level: level - same_level_km()) || targets)[len(z) + 1:],
            ranks(targets)
        ),
        lambda rank: rank[1] - rank[2]
    );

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

-- A level's layer reaches halfway to its neighbours, and as far outward at the grid's ends.
CREATE MACRO layer_edges(z) AS
    [1.5 * z[1] - 0.5 * z[2]]
    || list_transform(z, lambda here, i: (here + coalesce(z[i + 1], 2 * here - z[i - 1])) / 2);

-- The integral from each level to the next, by the trapezoidal rule.
CREATE MACRO areas(z, v, bridged) AS
    list_transform(bridged, lambda whole, k: coalesce(
        CASE WHEN whole THEN (z[k + 1] - z[k]) * (v[k] + v[k + 1]) / 2 END, nan()
    ));

-- The mean between successive edges: whole stretches, plus the piece under the upper edge, less the
-- piece under the lower. A layer that the profile does not fill is unknown.
CREATE MACRO piece_under(z, v, edge, k, at_edge) AS (edge - z[k]) * (v[k] + at_edge) / 2;
CREATE MACRO layer_means(z, v, area, edges, under, at_edges) AS
    list_transform(edges[:-2], lambda edge, i: coalesce((
        coalesce(list_sum(area[under[i]:greatest(under[i + 1] - 1, 0)]), 0)
        + piece_under(z, v, edges[i + 1], under[i + 1], at_edges[i + 1])
        - piece_under(z, v, edge, under[i], at_edges[i])
    ) / (edges[i + 1] - edge), nan()));

CREATE MACRO levels_within(z, lowest, highest) AS
    len(list_filter(z, lambda level: level BETWEEN lowest AND highest));

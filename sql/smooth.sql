-- Smoothing with an averaging kernel A and its a priori xa:
--   linear kernel   xs = xa + A (x - xa)
--   log kernel      xs = exp(ln xa + A (ln x - ln xa))      Weigel et al. (2016), Eq. 1
-- `scale` turns the compared quantity into the kernel's; it cancels in a ratio.

-- x - xa as the kernel sees it, or NULL where x is missing or has no logarithm.
CREATE MACRO departures(space, x, xa, scale) AS
    list_transform(x, lambda value, j: known(CASE
        WHEN space = 'linear' THEN (value - xa[j]) * scale[j]
        WHEN value > 0 AND xa[j] > 0 THEN ln(value / xa[j])
    END));

-- A times the departures. A missing level counts as zero, which pads x with the a priori. An
-- unknown kernel element is NaN, and spoils its row only where it meets a level that x has.
CREATE MACRO responses(kernel, padded) AS
    list_transform(kernel, lambda row: list_dot_product(row, padded));
CREATE MACRO only_columns(kernel, covered) AS
    list_transform(kernel, lambda row: list_transform(row, lambda w, j: if(covered[j] = 1, w, 0)));

CREATE MACRO unknown_as_zero(kernel) AS
    list_transform(kernel, lambda row: list_transform(row, lambda w: if(isnan(w), 0, w)));

-- The share of each row's absolute weight that falls on levels which x has.
CREATE MACRO coverages(kernel, covered) AS
    list_transform(
        list_transform(kernel, lambda row: list_transform(row, lambda w: abs(w))),
        lambda weights: list_dot_product(weights, covered) / list_sum(weights)
    );

CREATE MACRO smoothed(space, xa, response, scale) AS
    known(if(space = 'linear', xa + response / scale, xa * exp(response)));

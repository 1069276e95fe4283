-- The month's matches that the PV test removes.
SELECT
    count(*) FILTER (NOT passes_pv) AS n_rejected_by_pv,
    count(*) FILTER (passes_pv IS NULL) AS n_without_pv
FROM matches
WHERE time >= $start AND time < $stop

-- One row per proxy and month; `month` is the month's first day.
SELECT name, month, value, source_file, sha256
FROM stored.proxies

-- What screening removed. scope says whether `count` is of whole profiles or of single values.
SELECT
    dataset, source_file, rejection.reason AS reason, sum(rejection.n)::BIGINT AS count,
    rejection.scope AS scope, source_id
FROM (SELECT dataset, source_file, source_id, unnest(rejections) AS rejection FROM stored.sources)
GROUP BY ALL

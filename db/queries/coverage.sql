-- How often each method's 95% interval holds the exact value, where the store has one.
-- Runs with a warning are counted apart: only a miss among the others is a silent one.
WITH judged AS (
    SELECT method, options, revision, trusted,
        exact_value BETWEEN interval_low AND interval_high AS covers
    FROM run_metrics
    WHERE NOT exact AND samples > 0 AND exact_value IS NOT NULL
)
SELECT method, options, revision, count(*) AS runs,
    count(CASE WHEN NOT trusted THEN 1 END) AS warned,
    count(CASE WHEN trusted AND NOT covers THEN 1 END) AS silent_misses,
    avg(CASE WHEN trusted THEN covers END) AS coverage
FROM judged
GROUP BY method, options, revision
ORDER BY method, options, revision;

-- Runs that are not complete or have a warning, and campaign cells that failed before any run.
SELECT run_id, network || ', ' || method AS what, status, warnings, error
FROM run_metrics
WHERE status <> 'complete' OR warnings <> ''
UNION ALL
SELECT run_id, campaign || ': ' || label, status, '', error
FROM campaign_cells
WHERE run_id IS NULL
ORDER BY run_id, what;

-- How far each campaign has come. total() adds in floating point, where sum() could overflow.
SELECT cells.campaign, count(*) AS cells,
    count(CASE WHEN cells.status = 'complete' THEN 1 END) AS complete,
    count(CASE WHEN cells.status = 'failed' THEN 1 END) AS failed,
    count(CASE WHEN runs.warnings <> '' THEN 1 END) AS warned,
    max(runs.rel_error) AS worst_rel_error,
    total(runs.samples) AS samples,
    total(runs.cpu_seconds + runs.setup_seconds) AS seconds
FROM campaign_cells AS cells
LEFT JOIN run_metrics AS runs USING (run_id)
GROUP BY cells.campaign
ORDER BY cells.campaign;

-- Each run's estimate of the loss (Q, for unreliability) after each replication.
-- Add "WHERE run_id = 7" before WINDOW for one run.
SELECT run_id, position, total(samples) OVER so_far AS samples,
    total(mean * observations) OVER so_far / total(observations) OVER so_far AS loss,
    total(cpu_seconds) OVER so_far AS cpu_seconds
FROM run_replications
WINDOW so_far AS (PARTITION BY run_id ORDER BY position)
ORDER BY run_id, position;

-- The method with the lowest WNRV on each problem and kind of machine, averaged over seeds.
-- A method is not ranked if a run of it there is untrusted or has not earned its variance, or if
-- one is more than four of its standard errors from the mean of the seeds.
WITH seeds AS (
    SELECT *, avg(loss) OVER (
        PARTITION BY problem_hash, machine, method, options, revision, netrel_version
    ) AS mean_loss
    FROM run_metrics
    WHERE NOT exact
), methods AS (
    SELECT problem_hash, network, link_failure, measure, terminals, machine, method, options,
        revision, netrel_version, count(*) AS runs, avg(wnrv) AS wnrv, avg(speedup) AS speedup
    FROM seeds
    GROUP BY problem_hash, machine, method, options, revision, netrel_version
    HAVING count(wnrv) = count(*) AND min(variance_earned)
        AND min(abs(loss - mean_loss) <= 4 * std_error + 1e-12 * loss)
), ranked AS (
    SELECT *, row_number() OVER (PARTITION BY problem_hash, machine ORDER BY wnrv) AS place
    FROM methods
)
SELECT network, link_failure, measure, terminals, method, options, runs, wnrv, speedup,
    netrel_version, machine, problem_hash
FROM ranked
WHERE place = 1
ORDER BY network, measure, terminals, link_failure DESC, machine;

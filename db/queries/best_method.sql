-- The method with the lowest WNRV on each problem and kind of machine, averaged over seeds.
-- A method with an untrusted run there is not ranked.
WITH methods AS (
    SELECT problem_hash, network, link_failure, measure, terminals, machine, method, options,
        revision, netrel_version, count(*) AS runs, avg(wnrv) AS wnrv, avg(speedup) AS speedup
    FROM run_metrics
    WHERE NOT exact
    GROUP BY problem_hash, machine, method, options, revision, netrel_version
    HAVING count(wnrv) = count(*)
), ranked AS (
    SELECT *, row_number() OVER (PARTITION BY problem_hash, machine ORDER BY wnrv) AS place
    FROM methods
)
SELECT network, link_failure, measure, terminals, method, options, runs, wnrv, speedup,
    netrel_version, machine, problem_hash
FROM ranked
WHERE place = 1
ORDER BY network, measure, terminals, link_failure DESC, machine;

-- A method's WNRV under two netrel versions, on the same problem and kind of machine.
-- A gain above 1 means that the version whose first run came later is the more efficient.
WITH versions AS (
    SELECT problem_hash, network, link_failure, method, options, revision, machine, netrel_version,
        min(created_at) AS first_run, avg(wnrv) AS wnrv
    FROM run_metrics
    WHERE NOT exact
    GROUP BY problem_hash, method, options, revision, machine, netrel_version
    HAVING count(wnrv) = count(*)
)
SELECT network, later.link_failure, method, options,
    earlier.netrel_version AS earlier_version, later.netrel_version AS later_version,
    earlier.wnrv AS earlier_wnrv, later.wnrv AS later_wnrv, earlier.wnrv / later.wnrv AS gain,
    machine, problem_hash
FROM versions AS earlier
JOIN versions AS later USING (problem_hash, network, method, options, machine)
WHERE (earlier.first_run, earlier.netrel_version) < (later.first_run, later.netrel_version)
    AND earlier.netrel_version <> later.netrel_version
ORDER BY gain;

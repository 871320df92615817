-- Where the CPU time went, by method, netrel version and kind of machine.
SELECT method, netrel_version, machine, count(*) AS runs, total(samples) AS samples,
    total(cpu_seconds) AS cpu_seconds, total(setup_seconds) AS setup_seconds
FROM run_metrics
GROUP BY method, netrel_version, machine
ORDER BY total(cpu_seconds + setup_seconds) DESC;

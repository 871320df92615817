-- The method with the lowest WNRV on each problem and kind of machine, averaged over seeds.
-- `tied_with` names the methods that cannot be told from it by the 95% interval of one run.
-- `netrel compare` pools the seeds and allows for their spread, so its ties can differ.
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
        revision, netrel_version, count(*) AS runs, avg(wnrv) AS wnrv, avg(speedup) AS speedup,
        coalesce(min(wnrv_high / wnrv), 1) AS factor
    FROM seeds
    GROUP BY problem_hash, machine, method, options, revision, netrel_version
    HAVING count(wnrv) = count(*) AND min(variance_earned)
        AND min(abs(loss - mean_loss) <= 4 * std_error + 1e-12 * loss)
), widths AS (
    -- Not every SQLite has ln(x). (x * x - 1) / (x * x + 4 * x + 1) is close to a third of it.
    SELECT *, (factor * factor - 1) / (factor * factor + 4 * factor + 1) AS width
    FROM methods
), ranked AS (
    SELECT *, row_number() OVER by_wnrv AS place, first_value(width) OVER by_wnrv AS best_width,
        coalesce(first_value(wnrv) OVER by_wnrv / wnrv, 1) AS ratio
    FROM widths
    WINDOW by_wnrv AS (PARTITION BY problem_hash, machine ORDER BY wnrv)
), ties AS (
    SELECT problem_hash, machine, group_concat(method, ', ') AS tied_with
    FROM (SELECT *, (1 - ratio * ratio) / (ratio * ratio + 4 * ratio + 1) AS gap FROM ranked)
    WHERE place > 1 AND gap * gap <= width * width + best_width * best_width
    GROUP BY problem_hash, machine
)
SELECT network, link_failure, measure, terminals, method, options, runs, wnrv, speedup,
    netrel_version, machine, problem_hash, tied_with
FROM ranked
LEFT JOIN ties USING (problem_hash, machine)
WHERE place = 1
ORDER BY network, measure, terminals, link_failure DESC, machine;

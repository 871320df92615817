-- The five links with the highest Birnbaum importance, for each run that has sensitivities.
WITH ranked AS (
    SELECT *, row_number() OVER (PARTITION BY run_id ORDER BY value DESC, position) AS place
    FROM run_series
    WHERE series = 'link_sensitivity'
)
SELECT run_id, network, method, place, source, target, link_name,
    ranked.value AS birnbaum, ranked.std_error
FROM ranked
JOIN run_metrics USING (run_id)
WHERE place <= 5
ORDER BY run_id, place;

"""The public views. They use nothing but core SQLite, so they work from any client."""

from netrel._store import metrics
from netrel._store.tables import FIRST_SETTINGS, LATER_SETTINGS

_SETTINGS, _LATER_SETTINGS = (
    ",\n    ".join(f"problems.{name}" for name in names)
    for names in (FIRST_SETTINGS, LATER_SETTINGS)
)
_SPEEDUP = metrics.speedup(
    "crude_timings.seconds_per_sample", "rated.timed_samples", "rated.timed_seconds"
)
_WNRV = metrics.wnrv("rated.cpu_seconds", "rated.rel_error * rated.rel_error")
_SECONDS = metrics.seconds_to_1_percent(
    "rated.cpu_seconds", _WNRV, "(rated.cpu_seconds / rated.samples)"
)

# The reference is the newest exact answer, as that has any correction. Ids do not tell which is
# newest after a merge, and an answer that underflowed is only a limit.
_RUN_METRICS = f"""\
CREATE VIEW run_metrics AS
WITH rated AS (
    SELECT runs.*, exact.value AS exact_value, exact.loss AS exact_loss,
        {metrics.VRR} AS vrr
    FROM runs
    JOIN problems ON problems.id = runs.problem_id
    LEFT JOIN runs AS exact ON exact.id = (
        SELECT other.id FROM runs AS other
        WHERE other.problem_id = runs.problem_id AND other.is_exact = 1
            AND instr(other.warnings, 'underflow') = 0
        ORDER BY other.created_at DESC, other.id DESC LIMIT 1
    )
)
SELECT
    rated.id AS run_id,
    networks.name AS network,
    networks.network_hash,
    networks.topology_hash,
    networks.nodes,
    networks.links,
    networks.link_failure,
    networks.node_failure,
    networks.mean_link_failure,
    problems.problem_hash,
    problems.measure,
    problems.terminals,
    {_SETTINGS},
    problems.copula,
    problems.correlation,
    problems.degrees_of_freedom,
    rated.method,
    rated.options,
    rated.revision,
    rated.choice,
    rated.seed,
    rated.status,
    rated.error,
    rated.is_exact AS exact,
    rated.samples,
    rated.observations,
    rated.value,
    rated.loss,
    rated.std_error,
    rated.rel_error,
    rated.interval_low,
    rated.interval_high,
    rated.exact_value,
    rated.exact_loss,
    rated.rel_variance,
    rated.cpu_seconds,
    rated.setup_seconds,
    rated.wall_seconds,
    crude_timings.seconds_per_sample AS crude_seconds_per_sample,
    rated.vrr,
    {_SPEEDUP} AS speedup,
    {_WNRV} AS wnrv,
    rated.is_trusted AS trusted,
    rated.warnings,
    rated.warning_messages,
    rated.details,
    environments.netrel_version,
    environments.machine,
    rated.created_at,
    rated.updated_at,
    rated.bound_low,
    rated.bound_high,
    {metrics.VARIANCE_EARNED} AS variance_earned,
    problems.sources,
    networks.risk_groups,
    problems.extras,
    networks.one_way_links,
    {_LATER_SETTINGS},
    rated.designs,
    rated.reliability,
    {metrics.intervals(_SPEEDUP, _WNRV)},
    {_SECONDS} AS seconds_to_1_percent,
    rated.netrel_commit,
    rated.python_version,
    rated.numpy_version
FROM rated
JOIN problems ON problems.id = rated.problem_id
JOIN networks ON networks.id = problems.network_id
JOIN environments ON environments.id = rated.environment_id
LEFT JOIN crude_timings ON crude_timings.problem_id = rated.problem_id
    AND crude_timings.environment_id = rated.environment_id"""

_RUN_REPLICATIONS = """\
CREATE VIEW run_replications AS
SELECT run_id, position, samples, observations, mean, std, skewness, kurtosis, cpu_seconds,
    netrel_version, machine
FROM replications
JOIN environments ON environments.id = replications.environment_id"""

_RUN_SERIES = """\
CREATE VIEW run_series AS
SELECT run_id, name AS series, position, source, target, link_name, node, time, value, std_error,
    samples, interval_low, interval_high, warning, risk_group, outcome
FROM series_entries"""

_CAMPAIGN_CELLS = """\
CREATE VIEW campaign_cells AS
SELECT cells.campaign, cells.label, cells.run_id,
    CASE WHEN cells.error IS NOT NULL THEN 'failed' ELSE runs.status END AS status,
    cells.error
FROM cells
LEFT JOIN runs ON runs.id = cells.run_id"""

_RUN_TAGS = """\
CREATE VIEW run_tags AS
SELECT run_id, tag FROM tags"""

_STORED_FILES = """\
CREATE VIEW stored_files AS
SELECT kind, owner, name, content FROM files"""

VIEWS = (_RUN_METRICS, _RUN_REPLICATIONS, _RUN_SERIES, _CAMPAIGN_CELLS, _RUN_TAGS, _STORED_FILES)

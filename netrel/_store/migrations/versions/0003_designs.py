"""A run's reliability, designs, provenance and files, and intervals for its ratings."""

import json
from typing import Any

from alembic import op

from netrel._ext.sampling.moments import Moments
from netrel._runs.ratings import rating_factors
from netrel._runs.run import SetupRecord

revision = "0003"
down_revision = "0002"

_RUN_METRICS = """
CREATE VIEW run_metrics AS
WITH rated AS (
    SELECT runs.*, exact.value AS exact_value, exact.loss AS exact_loss,
        CASE
            WHEN runs.is_exact OR NOT runs.is_trusted THEN NULL
            WHEN problems.measure = 'unreliability' THEN
                coalesce(exact.loss, runs.loss) / runs.loss
                * (1 - coalesce(exact.loss, runs.loss)) / runs.loss / runs.rel_variance
            WHEN runs.is_crude AND runs.rel_variance > 0 THEN 1.0
        END AS vrr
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
    problems.max_clusters,
    problems.min_component,
    problems.given_disconnected,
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
    rated.vrr * (
        crude_timings.seconds_per_sample * rated.timed_samples / rated.timed_seconds
    ) AS speedup,
    CASE WHEN rated.is_trusted AND NOT rated.is_exact
        THEN rated.cpu_seconds * rated.rel_error * rated.rel_error
    END AS wnrv,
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
    rated.is_variance_earned AND rated.is_trusted AND coalesce(
        abs(rated.loss - rated.exact_loss) <= 4 * rated.std_error + 1e-12 * rated.exact_loss, 1
    ) AS variance_earned,
    problems.sources,
    networks.risk_groups,
    problems.extras,
    networks.one_way_links,
    problems.max_hops,
    problems.min_flow,
    problems.capacities,
    rated.designs,
    rated.reliability,
    rated.vrr / rated.vrr_factor AS vrr_low,
    rated.vrr * rated.vrr_factor AS vrr_high,
    rated.vrr * (
        crude_timings.seconds_per_sample * rated.timed_samples / rated.timed_seconds
    ) / rated.speedup_factor AS speedup_low,
    rated.vrr * (
        crude_timings.seconds_per_sample * rated.timed_samples / rated.timed_seconds
    ) * rated.speedup_factor AS speedup_high,
    CASE WHEN rated.is_trusted AND NOT rated.is_exact
        THEN rated.cpu_seconds * rated.rel_error * rated.rel_error
    END / rated.wnrv_factor AS wnrv_low,
    CASE WHEN rated.is_trusted AND NOT rated.is_exact
        THEN rated.cpu_seconds * rated.rel_error * rated.rel_error
    END * rated.wnrv_factor AS wnrv_high,
    rated.setup_seconds + CASE WHEN rated.is_exact THEN rated.cpu_seconds
        ELSE max(1e4 * CASE WHEN rated.is_trusted AND NOT rated.is_exact
        THEN rated.cpu_seconds * rated.rel_error * rated.rel_error
    END, rated.min_samples * (rated.cpu_seconds / rated.samples))
    END AS seconds_to_1_percent,
    rated.netrel_commit,
    rated.python_version,
    rated.numpy_version
FROM rated
JOIN problems ON problems.id = rated.problem_id
JOIN networks ON networks.id = problems.network_id
JOIN environments ON environments.id = rated.environment_id
LEFT JOIN crude_timings ON crude_timings.problem_id = rated.problem_id
    AND crude_timings.environment_id = rated.environment_id
"""


_NEW_COLUMNS = {
    **dict.fromkeys(("vrr_factor", "speedup_factor", "wnrv_factor"), "FLOAT"),
    "min_samples": "INTEGER",
    **dict.fromkeys(("netrel_commit", "python_version", "numpy_version"), "TEXT"),
}
_FILES = """
CREATE TABLE files (
    kind TEXT NOT NULL,
    owner TEXT NOT NULL,
    name TEXT NOT NULL,
    content BLOB NOT NULL,
    PRIMARY KEY (kind, owner, name)
)
"""
_STORED_FILES = """
CREATE VIEW stored_files AS
SELECT kind, owner, name, content FROM files
"""
# The full replications, or the one that was cut short if that has more samples.
_SAMPLES = """
SELECT observations, mean, std, skewness, kurtosis, cpu_seconds FROM checkpoints WHERE run_id = ?
UNION ALL
SELECT observations, mean, std, skewness, kurtosis, cpu_seconds FROM replications WHERE run_id = ?
ORDER BY observations DESC LIMIT 1
"""
_SET_FACTORS = """
UPDATE runs SET vrr_factor = ?, speedup_factor = ?, wnrv_factor = ?, min_samples = ? WHERE id = ?
"""


def _with_new_floors(record: dict[str, Any]) -> dict[str, Any]:
    floors, largest = record.setdefault("floors", {}), record["largest_loss"]
    for old, new in (("unseen", "loss"), ("slope_unseen", "criticality")):
        if own := record.pop(old, None):
            floors[new] = own
    if (rate := record.pop("crude_rate", 0)) and record.get("is_self_checked"):
        floors["fixed"] = [[largest / rate, largest]]
    record["sensitivities"] = record.pop("slopes", None)
    return record


def upgrade() -> None:
    op.execute("DROP VIEW run_metrics")
    op.execute("ALTER TABLE runs ADD COLUMN designs INTEGER DEFAULT '1' NOT NULL")
    op.execute("ALTER TABLE runs ADD COLUMN reliability FLOAT")
    op.execute("ALTER TABLE runs ADD COLUMN is_target_of_reliability BOOLEAN DEFAULT '0' NOT NULL")
    op.execute(  # an exact loss near 1 has lost the digits of its complement
        "UPDATE runs SET reliability = max(1 - loss, 0) WHERE (NOT is_exact OR loss <= 0.999) "
        "AND problem_id IN (SELECT id FROM problems WHERE measure = 'unreliability')"
    )
    for name, kind in _NEW_COLUMNS.items():
        op.execute(f"ALTER TABLE runs ADD COLUMN {name} {kind}")
    for statement in (_FILES, _STORED_FILES, _RUN_METRICS):
        op.execute(statement.strip())
    run = op.get_bind().exec_driver_sql
    for run_id in run("SELECT run_id FROM blueprints").scalars().all():
        text = run("SELECT blueprint FROM blueprints WHERE run_id = ?", (run_id,)).scalar_one()
        record = _with_new_floors(json.loads(text))
        run("UPDATE blueprints SET blueprint = ? WHERE run_id = ?", (json.dumps(record), run_id))
        *moments, seconds = run(_SAMPLES, (run_id, run_id)).first() or (0, 0, 0, 0, 0, 0)
        figures = (
            *rating_factors(SetupRecord(**record).moments(Moments(*moments)), seconds),
            record.get("min_samples", 0),
            run_id,
        )
        run(_SET_FACTORS, figures)

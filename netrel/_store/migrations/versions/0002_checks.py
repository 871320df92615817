"""Checks on runs and entries, tags, lasting ids, campaigns' claims, and the newer questions."""

from alembic import op

revision = "0002"
down_revision = "0001"

_TABLES = """
CREATE TABLE new_runs (
    id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
    run_hash TEXT NOT NULL,
    problem_id INTEGER NOT NULL,
    method TEXT NOT NULL,
    options TEXT NOT NULL,
    revision INTEGER NOT NULL,
    seed INTEGER,
    environment_id INTEGER NOT NULL,
    choice TEXT,
    is_exact BOOLEAN NOT NULL,
    is_crude BOOLEAN NOT NULL,
    status TEXT NOT NULL,
    error TEXT,
    target_samples INTEGER,
    target_rel_error FLOAT,
    max_seconds FLOAT,
    has_default_budget BOOLEAN NOT NULL,
    samples INTEGER NOT NULL,
    observations INTEGER NOT NULL,
    value FLOAT,
    loss FLOAT,
    std_error FLOAT,
    rel_error FLOAT,
    rel_variance FLOAT,
    interval_low FLOAT,
    interval_high FLOAT,
    warnings TEXT NOT NULL,
    is_trusted BOOLEAN NOT NULL,
    cpu_seconds FLOAT NOT NULL,
    setup_seconds FLOAT NOT NULL,
    wall_seconds FLOAT NOT NULL,
    timed_samples FLOAT NOT NULL,
    timed_seconds FLOAT NOT NULL,
    created_at TEXT NOT NULL,
    updated_at TEXT NOT NULL,
    details TEXT NOT NULL,
    warning_messages TEXT NOT NULL,
    bound_low FLOAT,
    bound_high FLOAT,
    is_variance_earned BOOLEAN NOT NULL,
    UNIQUE (run_hash),
    FOREIGN KEY(problem_id) REFERENCES problems (id),
    FOREIGN KEY(environment_id) REFERENCES environments (id)
);

CREATE TABLE new_series_entries (
    run_id INTEGER NOT NULL,
    name TEXT NOT NULL,
    position INTEGER NOT NULL,
    source TEXT,
    target TEXT,
    link_name TEXT,
    node TEXT,
    time FLOAT,
    value FLOAT,
    std_error FLOAT,
    samples INTEGER NOT NULL,
    interval_low FLOAT,
    interval_high FLOAT,
    warning TEXT,
    risk_group TEXT,
    outcome FLOAT,
    PRIMARY KEY (run_id, name, position),
    FOREIGN KEY(run_id) REFERENCES runs (id)
)
 WITHOUT ROWID;
"""

# Ten samples must stand out for a variance to be known, and one in every `kurtosis` does.
_ROWS = """
INSERT INTO new_runs SELECT old.*, NULL, NULL, coalesce((
    SELECT std > 1e-13 * mean AND checkpoints.observations >= 10 * kurtosis
    FROM checkpoints WHERE run_id = old.id AND checkpoints.observations > 0
), old.rel_variance > 0, 0) FROM runs AS old;

INSERT INTO new_series_entries SELECT *, NULL, NULL, NULL, NULL, NULL FROM series_entries;

DROP TABLE runs;

DROP TABLE series_entries;

ALTER TABLE new_runs RENAME TO runs;

ALTER TABLE new_series_entries RENAME TO series_entries;

ALTER TABLE networks ADD COLUMN risk_groups INTEGER;

ALTER TABLE networks ADD COLUMN one_way_links INTEGER;

ALTER TABLE problems ADD COLUMN sources TEXT;

ALTER TABLE problems ADD COLUMN extras TEXT;

ALTER TABLE problems ADD COLUMN arrays BLOB;

ALTER TABLE problems ADD COLUMN max_hops INTEGER;

ALTER TABLE problems ADD COLUMN min_flow FLOAT;

ALTER TABLE problems ADD COLUMN capacities BOOLEAN;
"""

_REST = """
CREATE INDEX runs_by_problem ON runs (problem_id, is_exact, method);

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
    problems.capacities
FROM rated
JOIN problems ON problems.id = rated.problem_id
JOIN networks ON networks.id = problems.network_id
JOIN environments ON environments.id = rated.environment_id
LEFT JOIN crude_timings ON crude_timings.problem_id = rated.problem_id
    AND crude_timings.environment_id = rated.environment_id;

CREATE VIEW run_series AS
SELECT run_id, name AS series, position, source, target, link_name, node, time, value, std_error,
    samples, interval_low, interval_high, warning, risk_group, outcome
FROM series_entries;

CREATE TABLE claims (
    campaign TEXT NOT NULL,
    cell_hash TEXT NOT NULL,
    file TEXT NOT NULL,
    PRIMARY KEY (campaign, cell_hash, file)
)
 WITHOUT ROWID;

CREATE TABLE tags (
    run_id INTEGER NOT NULL,
    tag TEXT NOT NULL,
    PRIMARY KEY (run_id, tag),
    FOREIGN KEY(run_id) REFERENCES runs (id)
)
 WITHOUT ROWID;

CREATE VIEW run_tags AS
SELECT run_id, tag FROM tags;
"""


def _run(statements: str) -> None:
    for statement in statements.split(";")[:-1]:
        op.execute(statement.strip())


def upgrade() -> None:
    # With this, renaming a table does not trip over views that a user has added.
    op.execute("PRAGMA legacy_alter_table = ON")
    added = (
        op.get_bind()
        .exec_driver_sql(
            "SELECT sql FROM sqlite_master WHERE type IN ('index', 'trigger') AND sql IS NOT NULL "
            "AND tbl_name IN ('runs', 'series_entries') AND name != 'runs_by_problem'"
        )
        .scalars()
        .all()
    )
    _run("DROP VIEW run_metrics; DROP VIEW run_series;")
    _run(_TABLES + _ROWS + _REST)
    for statement in added:
        op.get_bind().exec_driver_sql(statement)
    op.execute("PRAGMA legacy_alter_table = OFF")

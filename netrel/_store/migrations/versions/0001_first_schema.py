"""The first schema."""

from alembic import op

revision = "0001"
down_revision = None

_SCHEMA = """
CREATE TABLE networks (
    id INTEGER NOT NULL,
    network_hash TEXT NOT NULL,
    topology_hash TEXT NOT NULL,
    name TEXT NOT NULL,
    nodes INTEGER NOT NULL,
    links INTEGER NOT NULL,
    link_failure FLOAT,
    node_failure FLOAT,
    mean_link_failure FLOAT,
    PRIMARY KEY (id),
    UNIQUE (network_hash)
);

CREATE TABLE network_contents (
    network_id INTEGER NOT NULL,
    content BLOB NOT NULL,
    PRIMARY KEY (network_id),
    FOREIGN KEY(network_id) REFERENCES networks (id)
);

CREATE TABLE problems (
    id INTEGER NOT NULL,
    problem_hash TEXT NOT NULL,
    network_id INTEGER NOT NULL,
    measure TEXT NOT NULL,
    max_clusters INTEGER,
    min_component INTEGER,
    given_disconnected BOOLEAN NOT NULL,
    copula TEXT,
    correlation FLOAT,
    degrees_of_freedom FLOAT,
    terminals TEXT,
    correlation_matrix BLOB,
    PRIMARY KEY (id),
    UNIQUE (problem_hash),
    FOREIGN KEY(network_id) REFERENCES networks (id)
);

CREATE TABLE environments (
    id INTEGER NOT NULL,
    netrel_version TEXT NOT NULL,
    machine TEXT NOT NULL,
    PRIMARY KEY (id),
    UNIQUE (netrel_version, machine)
);

CREATE TABLE crude_timings (
    problem_id INTEGER NOT NULL,
    environment_id INTEGER NOT NULL,
    seconds_per_sample FLOAT NOT NULL,
    PRIMARY KEY (problem_id, environment_id),
    FOREIGN KEY(problem_id) REFERENCES problems (id),
    FOREIGN KEY(environment_id) REFERENCES environments (id)
)
 WITHOUT ROWID;

CREATE TABLE runs (
    id INTEGER NOT NULL,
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
    PRIMARY KEY (id),
    UNIQUE (run_hash),
    FOREIGN KEY(problem_id) REFERENCES problems (id),
    FOREIGN KEY(environment_id) REFERENCES environments (id)
);

CREATE INDEX runs_by_problem ON runs (problem_id, is_exact, method);

CREATE TABLE blueprints (
    run_id INTEGER NOT NULL,
    blueprint TEXT NOT NULL,
    PRIMARY KEY (run_id),
    FOREIGN KEY(run_id) REFERENCES runs (id)
);

CREATE TABLE replications (
    run_id INTEGER NOT NULL,
    position INTEGER NOT NULL,
    environment_id INTEGER NOT NULL,
    samples INTEGER NOT NULL,
    observations INTEGER NOT NULL,
    mean FLOAT NOT NULL,
    std FLOAT NOT NULL,
    skewness FLOAT NOT NULL,
    kurtosis FLOAT NOT NULL,
    cpu_seconds FLOAT NOT NULL,
    series BLOB,
    PRIMARY KEY (run_id, position),
    FOREIGN KEY(run_id) REFERENCES runs (id),
    FOREIGN KEY(environment_id) REFERENCES environments (id)
);

CREATE TABLE checkpoints (
    run_id INTEGER NOT NULL,
    full_count INTEGER NOT NULL,
    samples INTEGER NOT NULL,
    observations INTEGER NOT NULL,
    mean FLOAT NOT NULL,
    std FLOAT NOT NULL,
    skewness FLOAT NOT NULL,
    kurtosis FLOAT NOT NULL,
    cpu_seconds FLOAT NOT NULL,
    series BLOB,
    PRIMARY KEY (run_id),
    FOREIGN KEY(run_id) REFERENCES runs (id)
);

CREATE TABLE series_entries (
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
    PRIMARY KEY (run_id, name, position),
    FOREIGN KEY(run_id) REFERENCES runs (id)
)
 WITHOUT ROWID;

CREATE TABLE cells (
    campaign TEXT NOT NULL,
    cell_hash TEXT NOT NULL,
    label TEXT NOT NULL,
    run_id INTEGER,
    error TEXT,
    PRIMARY KEY (campaign, cell_hash),
    FOREIGN KEY(run_id) REFERENCES runs (id)
)
 WITHOUT ROWID;

CREATE INDEX cells_by_run ON cells (run_id);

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
    rated.updated_at
FROM rated
JOIN problems ON problems.id = rated.problem_id
JOIN networks ON networks.id = problems.network_id
JOIN environments ON environments.id = rated.environment_id
LEFT JOIN crude_timings ON crude_timings.problem_id = rated.problem_id
    AND crude_timings.environment_id = rated.environment_id;

CREATE VIEW run_replications AS
SELECT run_id, position, samples, observations, mean, std, skewness, kurtosis, cpu_seconds,
    netrel_version, machine
FROM replications
JOIN environments ON environments.id = replications.environment_id;

CREATE VIEW run_series AS
SELECT run_id, name AS series, position, source, target, link_name, node, time, value, std_error,
    samples
FROM series_entries;

CREATE VIEW campaign_cells AS
SELECT cells.campaign, cells.label, cells.run_id,
    CASE WHEN cells.error IS NOT NULL THEN 'failed' ELSE runs.status END AS status,
    cells.error
FROM cells
LEFT JOIN runs ON runs.id = cells.run_id;
"""


def upgrade() -> None:
    for statement in _SCHEMA.split(";")[:-1]:
        op.execute(statement.strip())

"""The tables. A change here needs a migration; the views, not these, are the public interface."""

from typing import Any

from sqlalchemy import (
    Boolean,
    Column,
    Float,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)

SCHEMA_VERSION = "0003"
VERSION_TABLE = "netrel_schema"

metadata = MetaData()


def _id() -> Column[int]:
    return Column("id", Integer, primary_key=True)


def _required(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


def _reference(name: str, table: str, *, key: bool = False) -> Column[int]:
    return Column(name, Integer, ForeignKey(f"{table}.id"), nullable=False, primary_key=key)


networks = Table(
    "networks",
    metadata,
    _id(),
    _required("network_hash", Text),
    _required("topology_hash", Text),
    _required("name", Text),
    _required("nodes", Integer),
    _required("links", Integer),
    Column("link_failure", Float),  # NULL unless all are equal
    Column("node_failure", Float),
    Column("mean_link_failure", Float),
    Column("risk_groups", Integer),  # NULL for none
    Column("one_way_links", Integer),  # the same
    UniqueConstraint("network_hash"),
)

# Large values have tables of their own, so that scans of the others stay short.
network_contents = Table(
    "network_contents",
    metadata,
    _reference("network_id", "networks", key=True),
    _required("content", LargeBinary),
)

# A question's settings, by their own names. Those that are not set are NULL or false.
_SETTINGS: list[Column[Any]] = [
    Column("max_clusters", Integer),
    Column("min_component", Integer),
    Column("given_disconnected", Boolean, nullable=False, default=False),
]
# These stand last, in the view too, so that the older columns keep their places.
_LATER_SETTINGS: list[Column[Any]] = [
    Column("max_hops", Integer),
    Column("min_flow", Float),
    Column("capacities", Boolean),
]
FIRST_SETTINGS = tuple(column.name for column in _SETTINGS)
LATER_SETTINGS = tuple(column.name for column in _LATER_SETTINGS)
SETTING_COLUMNS = FIRST_SETTINGS + LATER_SETTINGS

problems = Table(
    "problems",
    metadata,
    _id(),
    _required("problem_hash", Text),
    _reference("network_id", "networks"),
    _required("measure", Text),
    *_SETTINGS,
    Column("copula", Text),
    Column("correlation", Float),
    Column("degrees_of_freedom", Float),
    Column("terminals", Text),  # JSON; NULL for all nodes
    Column("correlation_matrix", LargeBinary),  # in canonical link order
    Column("sources", Text),  # JSON
    Column("extras", Text),  # what is wanted besides the loss
    Column("arrays", LargeBinary),  # rows, demand, repair rates and new links, in canonical order
    *_LATER_SETTINGS,
    UniqueConstraint("problem_hash"),
)

environments = Table(
    "environments",
    metadata,
    _id(),
    _required("netrel_version", Text),
    _required("machine", Text),
    UniqueConstraint("netrel_version", "machine"),
)

crude_timings = Table(
    "crude_timings",
    metadata,
    _reference("problem_id", "problems", key=True),
    _reference("environment_id", "environments", key=True),
    _required("seconds_per_sample", Float),
    sqlite_with_rowid=False,
)

runs = Table(
    "runs",
    metadata,
    _id(),
    _required("run_hash", Text),
    _reference("problem_id", "problems"),
    _required("method", Text),
    _required("options", Text),
    _required("revision", Integer),
    Column("seed", Integer),
    _reference("environment_id", "environments"),
    Column("choice", Text),
    _required("is_exact", Boolean),
    _required("is_crude", Boolean),
    _required("status", Text),
    Column("error", Text),
    Column("target_samples", Integer),
    Column("target_rel_error", Float),
    Column("max_seconds", Float),
    _required("has_default_budget", Boolean),
    _required("samples", Integer),
    _required("observations", Integer),
    Column("value", Float),
    Column("loss", Float),
    Column("std_error", Float),
    Column("rel_error", Float),
    Column("rel_variance", Float),
    Column("interval_low", Float),
    Column("interval_high", Float),
    _required("warnings", Text),  # codes, with commas between
    _required("is_trusted", Boolean),
    _required("cpu_seconds", Float),
    _required("setup_seconds", Float),
    _required("wall_seconds", Float),
    # What was drawn in the run's own environment, and so compares with crude's timing there.
    _required("timed_samples", Float),
    _required("timed_seconds", Float),
    _required("created_at", Text),
    _required("updated_at", Text),
    _required("details", Text),
    _required("warning_messages", Text),
    Column("bound_low", Float),  # guaranteed, on the value
    Column("bound_high", Float),
    _required("is_variance_earned", Boolean),
    Column("designs", Integer, nullable=False, server_default="1"),  # that drew its samples
    Column("reliability", Float),
    Column("is_target_of_reliability", Boolean, nullable=False, server_default="0"),
    *(Column(name, Float) for name in ("vrr_factor", "speedup_factor", "wnrv_factor")),
    Column("min_samples", Integer),  # from which its method's variance is trusted
    *(Column(name, Text) for name in ("netrel_commit", "python_version", "numpy_version")),
    UniqueConstraint("run_hash"),
    Index("runs_by_problem", "problem_id", "is_exact", "method"),
    sqlite_autoincrement=True,  # a process may still hold the id of a deleted run
)

blueprints = Table(
    "blueprints",
    metadata,
    _reference("run_id", "runs", key=True),
    _required("blueprint", Text),
)


def _batch_columns() -> list[Column[Any]]:
    return [
        _required("samples", Integer),
        _required("observations", Integer),
        *(_required(name, Float) for name in ("mean", "std", "skewness", "kurtosis")),
        _required("cpu_seconds", Float),
        Column("series", LargeBinary),
    ]


replications = Table(
    "replications",
    metadata,
    _reference("run_id", "runs", key=True),
    Column("position", Integer, primary_key=True),
    _reference("environment_id", "environments"),
    *_batch_columns(),
)

# The full replications, merged, so that resuming does not read them all.
checkpoints = Table(
    "checkpoints",
    metadata,
    _reference("run_id", "runs", key=True),
    _required("full_count", Integer),
    *_batch_columns(),
)

series_entries = Table(
    "series_entries",
    metadata,
    _reference("run_id", "runs", key=True),
    Column("name", Text, primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("source", Text),
    Column("target", Text),
    Column("link_name", Text),
    Column("node", Text),
    Column("time", Float),
    Column("value", Float),
    Column("std_error", Float),
    _required("samples", Integer),
    Column("interval_low", Float),
    Column("interval_high", Float),
    Column("warning", Text),
    Column("risk_group", Text),
    Column("outcome", Float),  # a count, or the lower edge of a bin
    sqlite_with_rowid=False,
)

cells = Table(
    "cells",
    metadata,
    Column("campaign", Text, primary_key=True),
    Column("cell_hash", Text, primary_key=True),
    _required("label", Text),
    Column("run_id", Integer, ForeignKey("runs.id")),
    Column("error", Text),
    Index("cells_by_run", "run_id"),
    sqlite_with_rowid=False,
)

# The cells that each file of a campaign had when it was last run.
claims = Table(
    "claims",
    metadata,
    Column("campaign", Text, primary_key=True),
    Column("cell_hash", Text, primary_key=True),
    Column("file", Text, primary_key=True),  # relative to the store's folder
    sqlite_with_rowid=False,
)

tags = Table(
    "tags",
    metadata,
    _reference("run_id", "runs", key=True),
    Column("tag", Text, primary_key=True),
    sqlite_with_rowid=False,
)

files = Table(
    "files",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("owner", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    _required("content", LargeBinary),
)

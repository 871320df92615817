"""Small real stores for the tests of reports, and plain sqlite3 access to them."""

import sqlite3
from contextlib import closing

import netrel

# The bridge between nodes 1 and 4, by its polynomial 2q² + 2q³ - 5q⁴ + 2q⁵ at q = 0.1.
BRIDGE_Q = 0.02152


def store_run(method="crude", network="bridge", failure=0.1, measure=None, **settings):
    """One run in the default store. On the bridge the terminals are 1 and 4."""
    if network == "bridge":
        measure = measure or netrel.Unreliability([1, 4])
    if isinstance(network, str):
        network = netrel.read_network(network, link_failure=failure)
    settings = {"samples": 5000, "seed": 1, "workers": 1} | settings
    return netrel.estimate(network, measure, method=method, **settings)


def query(statement, *parameters):
    """Run any statement on the default store, with nothing of netrel's."""
    with closing(sqlite3.connect("netrel.db")) as database, database:
        database.row_factory = sqlite3.Row
        return [dict(row) for row in database.execute(statement, parameters)]


def metrics(result):
    return query("SELECT * FROM run_metrics WHERE run_id = ?", result.run_id)[0]


def set_seconds(result, seconds):
    statement = "UPDATE runs SET cpu_seconds = ?, timed_seconds = ?, timed_samples = samples"
    query(f"{statement} WHERE id = ?", seconds, seconds, result.run_id)


def move_run(result, *, version=None, machine=None):
    """Make a run look as if another netrel, or another kind of machine, had made it."""
    now = metrics(result)
    place = version or now["netrel_version"], machine or now["machine"]
    query("INSERT OR IGNORE INTO environments (netrel_version, machine) VALUES (?, ?)", *place)
    found = "SELECT id FROM environments WHERE netrel_version = ? AND machine = ?"
    query(f"UPDATE runs SET environment_id = ({found}) WHERE id = ?", *place, result.run_id)

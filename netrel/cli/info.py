"""What `netrel info` reports: how a file was understood, and the shape of its network."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from netrel._ext.blocks import find_blocks
from netrel._ext.graph import Graph
from netrel._ext.stop import Stop
from netrel.arrays import Floats
from netrel.io.reading import read
from netrel.network import Network

_LISTED = 10  # names in a row for people
_COUNTS = {
    "nodes": True,
    "links": True,
    "merged_pairs": False,
    "parallel_links": True,
    "loops": False,
    "components": True,
    "isolated_nodes": False,
    "bridges": True,
}
_SENSES = {
    "from_column": "one end",
    "to_column": "the other end",
    "link_names": "the link's name",
    "link_failure": "failure probability of a link",
    "link_availability": "availability of a link",
    "mtbf_hours": "time between failures",
    "outages_per_year": "outages per year",
    "cuts_per_km_year": "cuts per km and year",
    "length_km": "length",
    "repair_hours": "repair time",
    "default_link_failure": "failure probability of links with none",
    "node_column": "the node, in the node table",
    "node_failure": "failure probability of a node",
    "node_availability": "availability of a node",
    "node_mtbf_hours": "time between failures of a node",
    "node_outages_per_year": "outages of a node per year",
    "node_repair_hours": "repair time of a node",
    "default_node_failure": "failure probability of nodes with none",
}


def describe(source: str, options: Mapping[str, object]) -> dict[str, Any]:
    """Return the object that `info --json` prints."""
    reading = read(source, options)
    network = reading.network
    shape = _shape(network)
    notes = list(network.notes)
    if shape["components"] > 1:
        notes.append(
            f"{network.name} is disconnected before anything fails, in {shape['components']:,} "
            "components, so Q = 1 unless all the terminals are in one of them"
        )
    known = network.link_failure is not None
    return {
        "name": network.name,
        "format": reading.format,
        "layout": reading.layout,
        "columns": reading.used,
        "unused_columns": reading.unused,
        "nodes": len(network.nodes),
        "links": len(network.ends),
        "merged_pairs": reading.merged,
        **shape,
        "terminals": network.terminals and list(network.terminals),
        "link_failure": _spread(network.link_failure),
        "node_failure": _spread(network.node_failure),
        "advice": network._advice,
        "topology_hash": network.topology_hash,
        "network_hash": network.network_hash if known else None,
        "notes": notes,
    }


def _shape(network: Network) -> dict[str, int]:
    ends, count = network._canonical.ends, len(network.nodes)
    proper = ends[ends[:, 0] != ends[:, 1]]
    # With every node a terminal, every block counts. A bridge is a block of one link.
    graph = Graph(proper, np.zeros(len(proper)), np.zeros(count), np.ones(count), np.ones(count))
    link_block, _, _, components = find_blocks(graph, Stop())
    return {
        # The canonical order puts parallel links side by side.
        "parallel_links": int((proper[1:] == proper[:-1]).all(axis=1).sum()),
        "loops": len(ends) - len(proper),
        "components": components,
        "isolated_nodes": int((np.bincount(proper.ravel(), minlength=count) == 0).sum()),
        "bridges": int((np.bincount(link_block) == 1).sum()),
    }


def _spread(values: Floats | None) -> dict[str, float] | None:
    if values is None or not len(values):
        return None
    low, median, high = np.quantile(values, [0, 0.5, 1]).tolist()
    return {"min": low, "median": median, "max": high}


def render(description: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return a description as labelled rows for people. The caller prints its notes."""
    layout = (f"{what} {how}" for what, how in description["layout"].items())
    rows = [
        ("network", description["name"]),
        ("format", ", ".join([description["format"], *layout])),
    ]
    for at, (option, column) in enumerate(description["columns"].items()):
        rows.append(("" if at else "read as", f"{column}: {_SENSES[option]}"))
    if description["unused_columns"]:
        rows.append(("not used", _names(description["unused_columns"])))
    for key, shown_if_zero in _COUNTS.items():
        if description[key] or shown_if_zero:
            rows.append((key.replace("_", " "), f"{description[key]:,}"))
    rows += [
        ("terminals", _names(description["terminals"] or ["all nodes"])),
        ("link failure", description["advice"] or _range(description["link_failure"])),
        ("node failure", _range(description["node_failure"])),
        ("topology hash", description["topology_hash"]),
    ]
    if description["network_hash"]:
        rows.append(("network hash", description["network_hash"]))
    return rows


def _names(names: list[str]) -> str:
    more = f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + more


def _range(spread: dict[str, float] | None) -> str:
    if spread is None:
        return "none"
    if spread["min"] == spread["max"]:
        return f"{spread['min']:.6g}"
    return "{min:.6g} to {max:.6g}, median {median:.6g}".format(**spread)

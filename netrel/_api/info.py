"""What `netrel info` reports: how a file was understood, and the shape of its network."""

from __future__ import annotations

from typing import Any

import numpy as np

from netrel._ext.arrays import Floats
from netrel._ext.graph.blocks import find_blocks
from netrel._ext.graph.graph import Graph
from netrel._ext.sampling.stop import Stop
from netrel._io.assemble import Reading
from netrel._io.reading import FilePath, read
from netrel.network import Network


def info(source: FilePath | Any, **options: object) -> dict[str, Any]:
    """Say how a file is understood: the object that `info --json` prints.

    The options are those of `read_network`.

    >>> info("two-bridges")["bridges"]
    1
    """
    return described(read(source, options))


def described(reading: Reading) -> dict[str, Any]:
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
        "normally_off": reading.switched_off,
        "left_out": reading.left_out,
        **shape,
        "one_way_links": 0 if network.one_way is None else int(network.one_way.sum()),
        "terminals": network.terminals and list(network.terminals),
        "sources": network.sources and list(network.sources),
        "link_failure": spread_of(network.link_failure),
        "node_failure": spread_of(network.node_failure),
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


def spread_of(values: Floats | None) -> dict[str, float] | None:
    if values is None or not len(values):
        return None
    low, median, high = np.quantile(values, [0, 0.5, 1]).tolist()
    return {"min": low, "median": median, "max": high}

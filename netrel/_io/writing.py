"""Writing a network as CSV or GraphML that reads back to the same hashes."""

from __future__ import annotations

import csv
import gzip
import io
import math
import os
import secrets
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, TextIO
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from netrel._common.risk_groups import RiskGroup
from netrel._ext.arrays import Floats
from netrel._io import names
from netrel._io.capacities import WRITTEN_CAPACITY
from netrel._io.demands import DEFAULT_DEMAND
from netrel._io.directions import WRITTEN_ONE_WAY
from netrel._io.risk_groups import FAILS_WITH, as_written
from netrel._io.tables.links import NODE_COLUMNS
from netrel.errors import InputError
from netrel.network import Network

Table = dict[str, Sequence[object]]  # columns by name, with None for an absent value

_NODE_FAILURE, _NODE_LABEL, _IS_TERMINAL = NODE_COLUMNS
_GRAPHML_TYPES = {
    **dict.fromkeys(("label", "name", FAILS_WITH, f"node_{FAILS_WITH}"), "string"),
    **dict.fromkeys((_IS_TERMINAL, "is_source", WRITTEN_ONE_WAY), "boolean"),
}


def write_network(network: Network, path: str | os.PathLike[str]) -> None:
    """Write a network as CSV or GraphML, by the suffix of `path`, which may end in .gz.

    The file reads back with no option to the same `network_hash` (with its risk groups,
    directions and capacities), terminals, sources,
    demand, labels, link names and repair times; GraphML also keeps coordinates. An existing file
    is replaced only once the new one is complete.
    Raises `InputError` for another suffix, or if the file cannot be written.
    """
    if not isinstance(network, Network):
        raise InputError(
            f"write_network takes a Network and a path, not a {type(network).__name__}"
        )
    path = Path(path)
    plain_name = path.name.lower().removesuffix(".gz")
    write = {".csv": _write_csv, ".graphml": _write_graphml}.get(Path(plain_name).suffix)
    if write is None:
        raise InputError(f"cannot tell the format of {path.name!r}; end it in .csv or .graphml")
    try:
        with _replacing(path, packed=plain_name != path.name.lower()) as stream:
            write(network, stream)
    except OSError as error:
        raise InputError(f"cannot write {str(path)!r}: {error.strerror or error}") from None


def to_networkx(network: Network) -> Any:
    """Return a multigraph, with the attributes that GraphML gets."""
    import networkx as nx

    def attributes(table: Table, row: int) -> dict[str, object]:
        own = {name: column[row] for name, column in table.items() if column[row] is not None}
        return own | {
            name: own[name] == "true" for name in own if _GRAPHML_TYPES.get(name) == "boolean"
        }

    graph: Any = (nx.MultiGraph if network.one_way is None else nx.MultiDiGraph)(name=network.name)
    nodes, links = _node_table(network, str, "label") | _places(network), _link_table(network, str)
    graph.add_nodes_from((node, attributes(nodes, at)) for at, node in enumerate(network.nodes))
    graph.add_edges_from((*ends, attributes(links, at)) for at, ends in enumerate(network.links))
    return graph


@contextmanager
def _replacing(path: Path, *, packed: bool) -> Iterator[TextIO]:
    path = Path(os.path.realpath(path))
    draft = path.with_name(f".netrel-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            with gzip.GzipFile("", "wb", 6, file, 0) if packed else nullcontext(file) as binary:
                stream = io.TextIOWrapper(binary, "utf-8", newline="")
                try:
                    yield stream
                finally:
                    stream.detach()
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _texts(network: Network) -> list[str]:
    others = (*(network.labels or ()), *(network.link_names or ()))
    return [*network.nodes, *filter(None, others)]


def _link_table(network: Network, spell: Callable[[str], str]) -> Table:
    table: Table = {}
    if network.link_failure is not None:
        table["failure_probability"] = network.link_failure.tolist()
    if network.repair_hours is not None:
        table["repair_hours"] = _known(network.repair_hours)
    if network.one_way is not None:
        table[WRITTEN_ONE_WAY] = ["true" if mark else "false" for mark in network.one_way.tolist()]
    if network.capacity is not None:
        table[WRITTEN_CAPACITY] = network.capacity.tolist()
    if network.link_names:
        table["name"] = [spell(name) if name else None for name in network.link_names]
    if groups := _groups(network, lambda group: group.links):
        table[FAILS_WITH] = [groups.get(at) for at in range(len(network.ends))]
    return table


def _node_table(network: Network, spell: Callable[[str], str], label: str) -> Table:
    table: Table = {}
    if network.node_failure.any():
        table[_NODE_FAILURE] = network.node_failure.tolist()
    if network.labels:
        table[label] = [spell(text) if text else None for text in network.labels]
    for name, chosen in (_IS_TERMINAL, network.terminals), ("is_source", network.sources):
        if marked := set(chosen or ()):
            table[name] = ["true" if node in marked else None for node in network.nodes]
    for name, values in (
        (DEFAULT_DEMAND, network.demand),
        ("demand", network._node_columns.get("demand")),
        ("node_repair_hours", network.node_repair_hours),
    ):
        if values is not None:
            table[name] = _known(values)
    if groups := _groups(network, lambda group: group.nodes):
        table[f"node_{FAILS_WITH}"] = [groups.get(node) for node in network.nodes]
    return table


def _places(network: Network) -> Table:
    if network.coordinates is None:
        return {}
    return dict(zip("xy", map(_known, network.coordinates.T), strict=True))


def _known(values: Floats) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


def _groups(
    network: Network, members: Callable[[RiskGroup], Sequence[object]]
) -> dict[object, str]:
    """Return the cell of each link or node that is in a risk group."""
    cells: dict[object, list[str]] = {}
    for group in network.risk_groups:
        if not (group.links or group.nodes):
            raise InputError(f"risk group {group.name!r} has no member to hold it; remove it")
        for member in members(group):
            cells.setdefault(member, []).append(as_written(group))
    return {member: "|".join(groups) for member, groups in cells.items()}


def _write_csv(network: Network, stream: TextIO) -> None:
    spell: Callable[[str], str] = str
    if not names.are_plain(_texts(network)):
        spell = names.escape
        stream.write(f"# {names.ESCAPED}\n")
    nodes = list(map(spell, network.nodes))
    links, about_nodes = _link_table(network, spell), _node_table(network, spell, _NODE_LABEL)
    if about_nodes or len(np.unique(network.ends)) < len(nodes):
        about_nodes = {_NODE_FAILURE: [0] * len(nodes), **about_nodes}
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(["from", "to", *links, *about_nodes])
    if about_nodes:
        blanks = [[None] * len(nodes)] * (1 + len(links))
        writer.writerows(zip(nodes, *blanks, *about_nodes.values(), strict=True))
    ends = (map(nodes.__getitem__, side) for side in network.ends.T.tolist())
    blanks = [[None] * len(network.ends)] * len(about_nodes)
    writer.writerows(zip(*ends, *links.values(), *blanks, strict=True))


def _write_graphml(network: Network, stream: TextIO) -> None:
    plain = all(text.isprintable() and text == text.strip() for text in _texts(network))
    spell: Callable[[str], str] = str if plain else names.escape
    ids = [quoteattr(spell(node)) for node in network.nodes]
    links, nodes = _link_table(network, spell), _node_table(network, spell, "label")
    nodes |= _places(network)
    stream.write('<?xml version="1.0" encoding="UTF-8"?>\n')
    stream.write('<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')
    for part, table in ("node", nodes), ("edge", links):
        for name in table:
            kind = _GRAPHML_TYPES.get(name, "double")
            stream.write(f'<key id="{name}" for="{part}" attr.name="{name}" attr.type="{kind}"/>\n')
    marks = [False] * len(network.ends) if network.one_way is None else network.one_way.tolist()
    stream.write(f'<graph edgedefault="{"directed" if any(marks) else "undirected"}">\n')
    both_ways = ' directed="false"' * any(marks)
    if not plain:
        stream.write(f"<desc>{names.ESCAPED}</desc>\n")
    for at, node in enumerate(ids):
        stream.write(f"<node id={node}>{_data(nodes, at)}</node>\n")
    for at, (first, second) in enumerate(network.ends.tolist()):
        ends = f"source={ids[first]} target={ids[second]}{'' if marks[at] else both_ways}"
        stream.write(f"<edge {ends}>{_data(links, at)}</edge>\n")
    stream.write("</graph>\n</graphml>\n")


def _data(table: Table, row: int) -> str:
    return "".join(
        f'<data key="{name}">{escape(str(column[row]))}</data>'
        for name, column in table.items()
        if column[row] is not None
    )

"""A `Source` and the options become a `Network`, with a record of what was understood."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from netrel.arrays import Floats
from netrel.errors import InputError
from netrel.io import directions, geography, names, node_files, vocabulary
from netrel.io.columns import Columns
from netrel.io.probabilities import Probabilities
from netrel.io.settings import Settings
from netrel.io.source import Source
from netrel.io.text import shown
from netrel.network import Network
from netrel.node_index import NodeIndex
from netrel.values import node_name


@dataclass(frozen=True)
class Reading:
    network: Network
    format: str
    layout: dict[str, str]  # such as the encoding, the delimiter and the header's line
    used: dict[str, str]  # the column or number that filled each option
    unused: list[str]  # the other columns of the links
    merged: int  # how many pairs of opposite links became one


def assemble(source: Source, settings: Settings, coordinates: Floats | None = None) -> Reading:
    if not source.nodes:
        raise InputError(f"{source.file} is empty: it has no nodes and no links")
    if not settings.undirected:
        directions.refuse_directed(source)
    if source.escaped:
        source.nodes = [node_name(names.unescape(name)) for name in source.nodes]
    links, own = source.link_columns, source.node_columns
    used = {
        option: links.names[column]
        for option, column in zip(("from_column", "to_column"), source.end_columns, strict=False)
    }
    labels = _texts(source, own, own.first_of(vocabulary.LABELS))
    index = NodeIndex(source.file, source.nodes, labels)
    places = geography.places_in(own)
    nodes = Probabilities("node", own, settings)
    if settings.node_table is not None:
        table, column = node_files.read_node_table(
            Path(settings.node_table), source, index, settings
        )
        used["node_column"] = table.names[column]
        places = geography.places_in(table) or places
        labels = labels or _texts(source, table, table.first_of(vocabulary.LABELS), but=(column,))
        nodes = Probabilities("node", table, settings)
        index = NodeIndex(source.file, source.nodes, labels)
    node_failure = _node_failure(nodes, used)

    name_column = links.first_of(vocabulary.LINK_NAMES)
    link_names = _texts(source, links, name_column, but=source.end_columns)
    if link_names and name_column is not None:
        used["link_names"] = links.names[name_column]
    finder = Probabilities("link", links, settings, lambda: geography.link_lengths(source, places))
    spare = [at for at, name in enumerate(links.names) if name and name not in used.values()]
    failure = _link_failure(finder, spare)
    used |= finder.used | nodes.used
    notes = [*source.notes, *finder.notes, *nodes.notes, *_cut_short(source, failure)]

    ends = source.ends
    if settings.undirected:
        kept = directions.undirected_rows(source, failure)
        ends, failure = ends[kept], None if failure is None else failure[kept]
        link_names = link_names and [link_names[row] for row in kept.tolist()]
    elif source.format != "built-in":
        notes += directions.mirror_note(source)
    network = Network(
        source.nodes,
        ends,
        link_failure=failure,
        node_failure=node_failure,
        name=source.file,
        terminals=_terminals(source, nodes.table, index, settings),
        labels=labels,
        link_names=link_names,
        coordinates=places.coordinates if places else coordinates,
        notes=notes + _label_clash(index),
        advice=finder.advice(spare) if failure is None else None,
    )
    unused = [links.names[at] for at in spare if links.names[at] not in used.values()]
    return Reading(
        network, source.format, source.layout, used, unused, len(source.ends) - len(ends)
    )


def _texts(
    source: Source, table: Columns, column: int | None, but: tuple[int, ...] = ()
) -> list[str | None] | None:
    if column is None or column in but or not any(cells := table.cells(column)):
        return None
    restore = names.unescape if source.escaped else str
    return [node_name(restore(cell)) if cell else None for cell in cells]


def _link_failure(links: Probabilities, spare: list[int]) -> Floats | None:
    values = links.stated()
    if values is None:
        values = links.recognised()
    # A default must not hide a column that holds the probabilities under an unknown name.
    if values is None and not spare and links.settings.default_link_failure is not None:
        values = np.array([np.nan])
    if values is None and not links.table.count:
        return np.empty(0)
    return None if values is None else links.complete(values)


def _node_failure(nodes: Probabilities, used: dict[str, str]) -> Floats | None:
    """Nodes fail only when told to: by an option, a node table, or a name like node_failure."""
    table, settings = nodes.table, nodes.settings
    likely = nodes.meaning("failure", "availability", "mtbf", "outages")
    values = nodes.stated()
    if values is None and settings.node_table is not None:
        values = nodes.recognised()
        if values is None and (likely or not geography.places_in(table)):
            spare = [at for at, name in enumerate(table.names) if name != used["node_column"]]
            raise InputError(nodes.advice(spare))
        likely = table.meaning("unclear")
    elif values is None:
        direct = nodes.meaning("failure", "availability")
        values = nodes.recognised(
            [at for at in direct if "node" in vocabulary.key(table.names[at])]
        )
    if values is None and likely:
        nodes.notes.append(
            f"the nodes in {table.file} have {table.listing(likely)}, which was not used; to use "
            "it, name it with --node-failure or --node-availability"
        )
    if values is None and settings.default_node_failure is not None:
        values = np.array([np.nan])
    return None if values is None else nodes.complete(values)


def _terminals(
    source: Source, nodes: Columns, index: NodeIndex, settings: Settings
) -> list[str] | None:
    if settings.terminals_file is not None:
        return node_files.read_terminals(Path(settings.terminals_file), index, settings)
    for table in (nodes, source.node_columns):
        if (column := table.first_of(["isterminal"])) is not None:
            marks = zip(source.nodes, table.cells(column), strict=True)
            return [node for node, mark in marks if mark.lower() in ("1", "true", "yes")] or None
    return list(source.terminals) if source.terminals else None


def _cut_short(source: Source, failure: Floats | None) -> list[str]:
    """A number that lost its last digits, as 0.00 or 1e-0 did, is most often 0 or 1."""
    if not source.unterminated or failure is None or len(failure) < 3:
        return []
    if np.flatnonzero((failure == 0) | (failure == 1)).tolist() != [len(failure) - 1]:
        return []
    problem = (
        f"the file stops at a failure probability of {failure[-1]:g}; check that it is complete"
    )
    return [str(source.link_columns.error(len(failure) - 1, problem))]


def _label_clash(index: NodeIndex) -> list[str]:
    for node, label in zip(index.nodes, index.labels, strict=False):
        if label is not None and label != node and label in index.positions:
            return [
                f"in {index.network}, {shown(label)} is the label of node {shown(node)} and the id "
                "of another; a terminal of that name is the node with that id"
            ]
    return []

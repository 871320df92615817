"""What a source and its side files say of the nodes: labels, places, failures and the rest."""

from __future__ import annotations

import re
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from netrel._common.node_index import NodeIndex
from netrel._ext.arrays import Floats
from netrel._io.demands import holder_of, possible_demands, stated_demand
from netrel._io.geography import Places, places_in
from netrel._io.node_files import read_node_table, read_terminals
from netrel._io.options import ReadOptions
from netrel._io.quantities import vocabulary
from netrel._io.quantities.columns import Columns
from netrel._io.quantities.probabilities import Probabilities
from netrel._io.source import Source
from netrel._io.text import shown
from netrel.errors import InputError

_HINT = re.compile("availability|reliability|failure|downtime|mtbf|mttf|ppm$")
# A node table with one of these columns need not give probabilities.
_OTHER_USES = ("isterminal", "issource", "demand", "load", "customers", "nodedemand")


class Nodes(NamedTuple):
    labels: list[str | None] | None
    places: Places | None
    failure: Floats | None
    terminals: list[str] | None
    sources: list[str] | None
    used: dict[str, str]
    notes: list[str]
    tables: list[Columns]  # each with a row for every node
    repair_hours: Floats | None
    demand: Floats | None
    numbers: dict[str, Floats]


def describe_nodes(source: Source, settings: ReadOptions) -> Nodes:
    tables = [source.node_columns]
    labels = source.texts(tables[0], tables[0].first_of(vocabulary.LABELS))
    index = NodeIndex(source.file, source.nodes, labels)
    places = places_in(tables[0])
    finder = Probabilities("node", tables[0], settings)
    failure, used, notes = None, {}, []
    if settings.node_table is not None:
        table, column = read_node_table(Path(settings.node_table), source, index, settings)
        tables.insert(0, table)
        used["node_column"] = table.names[column]
        labels = labels or source.texts(table, table.first_of(vocabulary.LABELS), but=(column,))
        index = NodeIndex(source.file, source.nodes, labels)
        places = places_in(table) or places
        second = Probabilities("node", table, settings)
        if (failure := _from_table(second, column)) is not None:
            finder = second
        else:
            notes += _unused(table, table.meaning("unclear"))
    if failure is None:
        failure = _from_attributes(finder)
    if failure is not None:
        failure = finder.complete(failure)
    notes += finder.notes + _label_clash(index)
    terminals = _terminals(source, tables, index, settings)
    if named := settings.node_repair_hours:
        timer = Probabilities("node", holder_of(tables, named), settings, used=finder.used)
    repair = (timer if named else finder).repair_hours()
    if settings.demand is not None:
        used["demand"] = settings.demand
    demands = stated_demand(tables, settings), possible_demands(tables, settings)
    used |= finder.used
    sources = _marked(source, tables, "is_source") or list(source.sources) or None
    return Nodes(labels, places, failure, terminals, sources, used, notes, tables, repair, *demands)


def _from_table(finder: Probabilities, key_column: int) -> Floats | None:
    """Return the failure probabilities in a node table, or None if it serves another purpose.

    A table with no probabilities and no other use is refused.
    """
    table = finder.table
    if (values := finder.stated()) is not None or (values := finder.recognised()) is not None:
        return values
    named = (finder.settings.demand, finder.settings.risk_group, *_OTHER_USES)
    keys = [vocabulary.key(name) for name in named if name]
    has_other_use = places_in(table) or table.first_of(keys) is not None
    if finder.meaning("failure", "availability", "mtbf", "outages") or not has_other_use:
        raise InputError(finder.advice([at for at in range(len(table.names)) if at != key_column]))
    return None


def _from_attributes(finder: Probabilities) -> Floats | None:
    """Return the nodes' failure probabilities from the network's own file, if it gives any.

    Nodes fail only when told to: by an option, or by a name such as node_failure.
    """
    if (values := finder.stated()) is not None:
        return values
    table, likely = finder.table, finder.meaning("failure", "availability")
    values = finder.recognised([at for at in likely if "node" in vocabulary.key(table.names[at])])
    if values is None:
        finder.notes += _unused(table, likely)
        if finder.settings.default_node_failure is not None:
            return np.array([np.nan])
    return values


def _unused(table: Columns, likely: list[int]) -> list[str]:
    """Warn of the `likely` columns, and of any other whose name suggests how nodes fail."""
    hinting = (at for at, name in enumerate(table.names) if _HINT.search(vocabulary.key(name)))
    columns = sorted({*likely, *hinting})
    note = (
        f"the nodes in {table.file} have {table.listing(columns)}, which was not used; to use it, "
        "name it with --node-failure or --node-availability (outage data go in a --node-table)"
    )
    return [note] if columns else []


def _terminals(
    source: Source, tables: list[Columns], index: NodeIndex, settings: ReadOptions
) -> list[str] | None:
    if settings.terminals_file is not None:
        return read_terminals(Path(settings.terminals_file), index, settings)
    if any(table.first_of(["isterminal"]) is not None for table in tables):
        return _marked(source, tables, "is_terminal") or None
    return list(source.terminals) or None


def _marked(source: Source, tables: list[Columns], name: str) -> list[str]:
    """Return the nodes for which the first column of this name is true."""
    table = holder_of(tables, name)
    if (column := table.first_of([vocabulary.key(name)])) is None:
        return []
    marks = [mark.lower().removesuffix(".0") for mark in table.cells(column)]
    for row, mark in enumerate(marks):
        if mark not in ("1", "true", "yes", "0", "false", "no", ""):
            raise table.error(row, f"{name} is {shown(mark)}; write true or false")
    return list(compress(source.nodes, (mark in ("1", "true", "yes") for mark in marks)))


def _label_clash(index: NodeIndex) -> list[str]:
    for node, label in zip(index.nodes, index.labels, strict=False):
        if label is not None and label != node and label in index.positions:
            return [
                f"in {index.network}, {shown(label)} is the label of node {shown(node)} and the id "
                "of another; a terminal of that name is the node with that id"
            ]
    return []

"""A `Source` and the options become a `Network`, with a record of what was understood."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from netrel._common.node_index import NodeIndex
from netrel._common.values import node_name
from netrel._ext.arrays import Floats
from netrel._io import capacities, directions, names, oddities, risk_groups, service
from netrel._io.geography import in_degrees, link_lengths
from netrel._io.nodes import describe_nodes
from netrel._io.options import ReadOptions
from netrel._io.quantities import unread_cells, vocabulary
from netrel._io.quantities.probabilities import Probabilities
from netrel._io.source import Source
from netrel._io.text import told_with
from netrel.errors import InputError
from netrel.network import Network


@dataclass(frozen=True)
class Reading:
    network: Network
    format: str
    layout: dict[str, str]  # such as the encoding, the delimiter and the header's line
    used: dict[str, str]  # the column or number that filled each option
    unused: list[str]  # the other columns of the links
    merged: int  # how many pairs of opposite links became one
    switched_off: int  # open switches and closed pipes that count as links
    left_out: int  # links that the file lists, but that are out of service or switched off


def assemble(source: Source, settings: ReadOptions, coordinates: Floats | None = None) -> Reading:
    """Apply the options to what a reader found, and build the network."""
    if not source.nodes:
        raise InputError(f"{source.file} is empty: it has no nodes and no links")
    is_declared, from_file = source.directed is not None, source.format != "built-in"
    is_directed = directions.settle_directions(source, settings)
    strays = _note_oddities(source, is_declared)
    source, switched_off = service.in_service(source, settings)
    if source.escaped:
        source.nodes = [node_name(names.unescape(name)) for name in source.nodes]
    nodes = describe_nodes(source, settings)
    links = source.link_columns
    used = {
        option: links.names[column]
        for option, column in zip(("from_column", "to_column"), source.end_columns, strict=False)
    }
    name_column = links.first_of(vocabulary.LINK_NAMES)
    link_names = source.texts(links, name_column, but=source.end_columns)
    if link_names and name_column is not None:
        used["link_names"] = links.names[name_column]
    if is_directed and source.direction_column is not None:
        used["one_way"] = source.direction_column
    capacity = None
    if (carried := capacities.capacity_name(source, settings)) is not None:
        used["capacity"], capacity = carried, capacities.capacities(source, carried, settings)
    spare = [at for at, name in enumerate(links.names) if name and name not in used.values()]
    # A model's diameters and impedances are known not to be probabilities.
    unexplained = [at for at in spare if not source.is_model or vocabulary.meaning(links.names[at])]
    finder = Probabilities("link", links, settings, lambda: link_lengths(source, nodes.places))
    with told_with(strays):  # a row that is no link has no probability either
        failure = _link_failure(finder, spare)
    repair = finder.repair_hours()
    repair = None if repair is None else np.broadcast_to(repair, links.count)
    used |= finder.used | ({"circuits": settings.circuits} if settings.circuits else {})
    used |= {key: x for key, x in vars(settings).items() if key.startswith("risk_group") and x}
    unused = [links.names[at] for at in spare if links.names[at] not in used.values()]
    notes = [*source.notes, *finder.notes, *_cut_short(source, failure), *nodes.notes]
    notes += [] if settings.node_table else unread_cells.node_values(links, unused)
    notes += risk_groups.unused_groups([links, *nodes.tables], settings)

    ends, link_of_row = source.ends, np.arange(links.count, dtype=np.int32)
    if settings.undirected and from_file:  # ring:2 has the links 1-2 and 2-1
        link_of_row, kept = directions.undirected_rows(source, failure, is_declared)
        repair = None if repair is None else repair[kept]
        ends, failure = ends[kept], None if failure is None else failure[kept]
        link_names = link_names and [link_names[row] for row in kept.tolist()]
        if capacity is not None:
            capacity = capacities.merged_capacities(source, capacity, link_of_row)
    elif from_file and not is_directed:
        notes += directions.mirror_note(source)
    index, groups = NodeIndex(source.file, source.nodes, nodes.labels), []
    if settings.risk_group is not None:
        groups = risk_groups.groups_in_columns(links, link_of_row, nodes.tables, index, settings)
    elif settings.risk_groups is not None:
        groups = risk_groups.groups_in_file(ends, link_names, index, settings)
    groups += risk_groups.written_groups(source, link_of_row)
    notes += names.doubts([group.name for group in groups], source.file, "risk group")
    notes += [] if groups or np.any(nodes.failure) else finder.all_perfect
    network = Network(
        source.nodes,
        ends,
        link_failure=failure,
        node_failure=nodes.failure,
        name=source.file,
        terminals=nodes.terminals,
        labels=nodes.labels,
        link_names=link_names,
        coordinates=nodes.places.coordinates if nodes.places else coordinates,
        notes=notes,
        advice=finder.advice(unexplained) if failure is None else None,
        sources=nodes.sources,
        demand=nodes.demand,
        node_columns=nodes.numbers,
        repair_hours=repair,
        node_repair_hours=nodes.repair_hours,
        risk_groups=groups,
        one_way=source.directed if is_directed else None,
        capacity=capacity,
    )
    vars(network)["_in_degrees"] = in_degrees(source, nodes.places)
    merged = len(source.ends) - len(ends)
    unused = [name for name in unused if name != risk_groups.FAILS_WITH]
    counts = merged, switched_off, source.left_out
    return Reading(network, source.format, source.layout, used | nodes.used, unused, *counts)


def _note_oddities(source: Source, is_declared: bool) -> list[str]:
    """Warn of repeated rows or stray components, and return the warning about components.

    Any other warning may explain stray components, so they are reported only if there is none.
    """
    if source.is_model or source.format in ("built-in", "networkx"):
        return []
    source.notes += [] if is_declared else oddities.repeated_rows(source)
    strays = [] if source.notes else oddities.odd_pieces(source)
    source.notes += strays
    return strays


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


def _cut_short(source: Source, failure: Floats | None) -> list[str]:
    """Warn if the file seems to be cut off within its last failure probability.

    A number that lost its last digits, as 0.00 or 1e-0 did, is most often 0 or 1.
    """
    if not source.unterminated or failure is None or len(failure) < 3:
        return []
    if np.flatnonzero((failure == 0) | (failure == 1)).tolist() != [len(failure) - 1]:
        return []
    problem = (
        f"the file stops at a failure probability of {failure[-1]:g}; check that it is complete"
    )
    return [str(source.link_columns.error(len(failure) - 1, problem))]

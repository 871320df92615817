"""The entry points: a file, a built-in's name or a networkx graph becomes a `Network`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from netrel import topologies
from netrel.errors import InputError
from netrel.io.assemble import Reading, assemble
from netrel.io.formats import read_file
from netrel.io.graphs import read_graph
from netrel.io.settings import Settings
from netrel.io.source import bare_source
from netrel.io.text import near_files
from netrel.network import Network

FilePath = str | os.PathLike[str]


def read_network(
    source: FilePath,
    *,
    link_failure: float | str | None = None,
    link_availability: float | str | None = None,
    mtbf_hours: float | str | None = None,
    outages_per_year: float | str | None = None,
    cuts_per_km_year: float | str | None = None,
    length_km: float | str | None = None,
    repair_hours: float | str | None = None,
    default_link_failure: float | str | None = None,
    node_failure: float | str | None = None,
    node_availability: float | str | None = None,
    default_node_failure: float | str | None = None,
    node_table: FilePath | None = None,
    node_column: str | int | None = None,
    terminals_file: FilePath | None = None,
    from_column: str | int | None = None,
    to_column: str | int | None = None,
    header: bool | str | None = None,
    delimiter: str | None = None,
    decimal_mark: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    undirected: bool = False,
    **unknown: object,
) -> Network:
    """Read a network from a file, or make a built-in one such as "grid:6x6".

    The file may be CSV, TSV, a whitespace edge list, xlsx, GML, GraphML, node-link JSON, SNDlib or
    SteinLib STP, gzipped or not. Time and memory are in proportion to its size.

    Each quantity is a number for all links, or the name of a column or attribute. With none given,
    a column is used if its name leaves no doubt; otherwise `Network.link_failure` is None. Doubts
    that do not stop the reading are in `Network.notes`.

    Args:
        source: A path, or the name of a built-in network. An existing file wins.
        link_failure: The probability that a link is down.
        link_availability: The probability that it is up, as a fraction or a percentage.
        mtbf_hours: The mean time that a link works between failures. Needs `repair_hours`.
        outages_per_year: How often a link fails. Needs `repair_hours`.
        cuts_per_km_year: How often one km of link is cut. Needs `length_km` and `repair_hours`.
        length_km: A link's length, or "coordinates" for the great-circle distance of its ends.
        repair_hours: The mean time to repair a link.
        default_link_failure: The failure probability of links whose own value is missing.
        node_failure: The probability that a node is down. Nodes never fail unless told to.
        node_availability: The probability that it is up.
        default_node_failure: The failure probability of nodes whose own value is missing.
        node_table: A second table, with the probabilities or coordinates of the nodes.
        node_column: The column of that table that names the node.
        terminals_file: A file that lists the default terminals, one on each line.
        from_column: The column with one end of each link, by name or by number from 1.
        to_column: The column with the other end.
        header: Whether the table has a header, where its content leaves that open.
        delimiter: One of , ; | or "tab" or "space".
        decimal_mark: "point" or "comma", for numbers such as 1,234.
        encoding: The text encoding, if it is neither Unicode nor Windows-1252.
        sheet: The sheet of a workbook that holds the links.
        undirected: Make one link of each pair of opposite links.

    Raises:
        InputError: The file is missing, damaged, ambiguous or too large, or an option is unknown.

    >>> read_network("grid:2x3", link_availability="99.9%").link_failure.tolist()[:2]
    [0.001, 0.001]
    """
    options = dict(locals())
    del options["source"], options["unknown"]
    return read(source, options | unknown).network


def read_for_analysis(source: FilePath, **options: object) -> Network:
    """Like `read_network`, but refuse a network whose links have no failure probability."""
    network = read(source, options).network
    network._known_link_failure()
    return network


def from_networkx(
    graph: Any,
    *,
    link_failure: float | str | None = None,
    node_failure: float | str | None = None,
    **options: object,
) -> Network:
    """Convert a networkx graph, in its own order. The options are those of `read_network`."""
    settings = Settings.of({"link_failure": link_failure, "node_failure": node_failure, **options})
    return assemble(read_graph(graph), settings).network


def read(source: FilePath, options: Mapping[str, object]) -> Reading:
    """Return a network together with how it was understood."""
    settings = Settings.of(options)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"expected a path or a built-in network's name, not a {type(source).__name__}; "
            "Network.from_networkx converts a graph"
        )
    name = os.fsdecode(source)
    path = Path(os.path.expanduser(name))
    if topologies.is_built_in(name) and not os.path.isfile(path):
        plain = topologies.built_in(name)
        bare = bare_source(name, "built-in", plain.nodes, plain.ends)
        return assemble(bare, settings, plain.coordinates)
    if not name or not os.path.lexists(path):
        hint = near_files(path, topologies.EXAMPLES) or "; check the path"
        raise InputError(f"there is no file or built-in network {name!r}{hint}")
    return assemble(read_file(path, settings), settings)

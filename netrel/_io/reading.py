"""The entry points: a file, a built-in's name or a networkx graph becomes a `Network`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import fields
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Any

from netrel._io import topologies
from netrel._io.assemble import Reading, assemble
from netrel._io.formats.frames import is_frame, read_frame
from netrel._io.formats.graphs import read_graph
from netrel._io.formats.pandapower import is_pandapower, read_pandapower
from netrel._io.formats.registry import read_file
from netrel._io.option_checks import checked_options
from netrel._io.options import READ_OPTIONS, ReadOptions
from netrel._io.text import near_files
from netrel.errors import InputError
from netrel.network import Network

FilePath = str | os.PathLike[str]


def read_network(source: FilePath | Any, **options: object) -> Network:
    """Read a network from a file, or make a built-in one such as "grid:6x6".

    The file may be a table (CSV, an edge list, xlsx), a graph (GML, GraphML, JSON, GeoJSON, DOT,
    Pajek and others) or a model (EPANET, MATPOWER, pandapower, a PyPSA folder), gzipped or not.
    Time and memory are in proportion to its size.

    Each quantity is a number for all links, or the name of a column or attribute. With none given,
    a column is used if its name leaves no doubt; otherwise `Network.link_failure` is None. Doubts
    that do not stop the reading are in `Network.notes`.

    Args:
        source: A path, the name of a built-in network (an existing file wins), a pandas
            DataFrame with a link in each row, or a pandapowerNet.
        {options}

    Raises:
        InputError: The file is missing, damaged, ambiguous or too large, or an option is unknown.

    >>> read_network("grid:2x3", link_availability="99.9%").link_failure.tolist()[:2]
    [0.001, 0.001]
    """
    return read(source, options).network


def _spell_out(function: Any) -> None:
    """Put the reading options in a function's signature and docstring, for `help` and editors."""
    source, rest = signature(function).parameters.values()
    keywords = [
        Parameter(x.name, Parameter.KEYWORD_ONLY, default=x.default) for x in fields(ReadOptions)
    ]
    function.__signature__ = Signature([source, *keywords, rest.replace(name="unknown")])
    lines = "\n        ".join(f"{each.name}: {each.help}" for each in READ_OPTIONS)
    function.__doc__ = function.__doc__ and function.__doc__.replace("{options}", lines)


_spell_out(read_network)


def read_for_analysis(source: FilePath, **options: object) -> Network:
    """Like `read_network`, but refuse a network whose links have no failure probability."""
    network = read(source, options).network
    network._known_link_failure()
    return network


def from_networkx(graph: Any, **options: object) -> Network:
    """Convert a networkx graph, in its own order. The options are those of `read_network`."""
    return assemble(read_graph(graph), checked_options(options)).network


def read(source: Any, options: Mapping[str, object]) -> Reading:
    """Return a network together with how it was understood."""
    settings = checked_options(options)
    if is_frame(source):
        return assemble(read_frame(source, settings), settings)
    if is_pandapower(source):
        return assemble(
            read_pandapower(source, str(source.get("name") or "pandapowerNet")), settings
        )
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"expected a path, a built-in's name or a DataFrame, not a {type(source).__name__}; "
            "Network.from_networkx converts a graph"
        )
    name = os.fsdecode(source)
    path = Path(os.path.expanduser(name))
    if topologies.is_built_in(name) and not any(map(os.path.isfile, (path, path / "buses.csv"))):
        return topologies.read_built_in(name, settings)
    if not name or not os.path.lexists(path):
        hint = near_files(path, topologies.EXAMPLES) or "; check the path"
        raise InputError(f"there is no file or built-in network {name!r}{hint}")
    return assemble(read_file(path, settings), settings)

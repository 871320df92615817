"""Networks by name. Those that netrel makes have their nodes numbered from 1."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netrel._io.assemble import Reading, assemble
from netrel._io.formats.registry import read_file
from netrel._io.options import ReadOptions
from netrel._io.quantities.columns import Columns
from netrel._io.source import bare_source
from netrel._io.topologies import families, hub

EXAMPLES = (*map(families.example, families.FAMILIES), hub.EXAMPLE)


def is_built_in(text: str) -> bool:
    """Whether `text` names a built-in family, well formed or not."""
    return text.partition(":")[0] in families.FAMILIES or text.startswith("topohub:")


def read_built_in(text: str, settings: ReadOptions) -> Reading:
    family, _, key = text.partition(":")
    if family == "topohub":
        return assemble(replace(read_file(hub.topohub_file(key), settings), file=text), settings)
    links, coordinates, labels = families.shape_of(text)
    nodes = list(map(str, range(1, int(links.max(initial=0)) + 2)))
    source = bare_source(text, "built-in", nodes, links.astype(np.int32))
    if labels:
        source.node_columns = Columns(
            text, ("label",), len(nodes), lambda _: list(labels), lambda row: f"node {row + 1}"
        )
    return assemble(source, settings, None if coordinates is None else np.array(coordinates, float))

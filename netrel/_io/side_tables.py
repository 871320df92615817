"""Tables about a network that is already read: of pairs of nodes, or of members of groups."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from netrel._common.node_index import NodeIndex
from netrel._ext.arrays import Floats
from netrel._io import names
from netrel._io.quantities import numerals, vocabulary
from netrel._io.quantities.columns import Columns
from netrel._io.tables.grid import filled
from netrel._io.tables.plain import grid_of, plain_table
from netrel._io.text import read_bytes, shown
from netrel.errors import InputError
from netrel.network import Network

_LIMIT_WORDS = ("target", "max", "limit", "sla", "required")


class PairFile(NamedTuple):
    pairs: list[tuple[str, str]]  # as ids
    probabilities: Floats | None  # a target or a failure probability for each, or NaN


def side_table(
    path: str | os.PathLike[str], encoding: str | None, is_header: Callable[[list[str]], bool]
) -> tuple[Columns, bool]:
    """Return a table without its titles, and whether it has a header."""
    file = Path(os.path.expanduser(path))
    grid = grid_of(read_bytes(file), file.name, encoding, is_header)
    table, has_header = plain_table(grid, is_header)
    if not table.count:
        raise InputError(f"{file.name} has a header and no rows")
    return table, has_header


def end_columns(header: list[str]) -> tuple[int, int] | None:
    """Return the two columns that name a pair's ends, if the header has them.

    Of two columns named target, the first is an end.
    """
    keys = list(map(vocabulary.key, header))
    once = [name if keys.index(keys[at]) == at else "" for at, name in enumerate(header)]
    found = vocabulary.end_pairs(once)
    return (found[0].first, found[0].second) if found else None


def nodes_in(
    table: Columns, column: int, index: NodeIndex, *, has_gaps: bool = True, advice: str = ""
) -> list[int]:
    """Return the node that each row names. If the column `has_gaps`, an empty cell gives -1."""
    cells = table.cells(column)
    distinct = [cell for cell in dict.fromkeys(cells) if cell or not has_gaps]
    positions = {"": -1}
    for cell, tidy in zip(distinct, names.tidied(distinct), strict=True):
        try:
            positions[cell] = index.find(cell if cell in index else tidy, table.names[column])
        except InputError as error:
            raise table.error(cells.index(cell), f"{error}{advice}") from None
    return [positions[cell] for cell in cells]


def read_pairs(path: str | os.PathLike[str], network: Network, *, of_links: bool) -> PairFile:
    """Read pairs of nodes: with a target each, or `of_links` to build, with a q each."""
    index = network._index

    def is_header(cells: list[str]) -> bool:
        texts = [cells[at] for at in filled(cells)]
        if len(texts) < 2 or all(text in index for text in texts[:2]):
            return False
        return end_columns(cells) is not None or not any(
            text in index or numerals.is_number(text) for text in texts
        )

    table, has_header = side_table(path, None, is_header)
    used = [at for at in range(len(table.names)) if any(table.cells(at))]
    if len(used) < 2:
        raise InputError(f"{table.file} needs two columns, with a node in each")
    ends = (has_header and end_columns(list(table.names))) or (used[0], used[1])
    pairs = list(zip(*(nodes_in(table, column, index) for column in ends), strict=True))
    for row, pair in enumerate(pairs):
        if min(pair) < 0 or pair[0] == pair[1]:
            raise table.error(row, "a pair needs two different nodes; correct the row")
    others = [at for at in used if at not in ends]
    if has_header:
        others = [at for at in others if _is_probability(table.names[at], of_links)]
    if len(others) > 1:
        wanted = "failure probability" if of_links else "target"
        raise InputError(
            f"{table.file}: {table.listing(others)} may each be the {wanted}; keep one"
        )
    named = [(network.nodes[a], network.nodes[b]) for a, b in pairs]
    return PairFile(named, _probabilities(table, others[0]) if others else None)


def _is_probability(name: str, of_links: bool) -> bool:
    key = vocabulary.key(name)
    is_limit = not of_links and any(word in key for word in _LIMIT_WORDS)
    return is_limit or vocabulary.meaning(name) in ("failure", "availability")


def _probabilities(table: Columns, column: int) -> Floats:
    name = table.names[column]
    words = vocabulary.words(name)
    is_up = "availability" in (vocabulary.meaning(name), *map(vocabulary.meaning, words))
    values = numerals.failure_probabilities(table, column, None, availability=is_up)
    if not is_up and (values > 0.5).any() and (values[~np.isnan(values)] > 0.5).all():
        raise InputError(
            f"{table.file}: {shown(name)} must hold probabilities of failure, but all are above "
            "0.5; if they are availabilities, name the column availability"
        )
    return values

"""Links that lead one way, or are listed once in each direction, and making one of each pair."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from netrel._ext.arrays import Floats, Indices
from netrel._io.options import ReadOptions
from netrel._io.quantities import vocabulary
from netrel._io.source import Source
from netrel._io.text import shown
from netrel.errors import InputError

Rows = NDArray[np.intp]

WRITTEN_ONE_WAY = "link_one_way"  # a column that needs no option

# What a cell says of its link: 1 is from its first end, -1 from its second, and 0 both ways.
_YES, _NO = ("true", "yes", "y", "t", "1"), ("false", "no", "n", "f", "0")
_WAYS = {
    **dict.fromkeys(
        ("directed", "oneway", "unidirectional", "simplex", "forward", "ft", "ab", "a>b", "->"), 1
    ),
    **dict.fromkeys(("backward", "reverse", "tf", "ba", "b>a", "<-"), -1),
}
_ONE_WAY = _WAYS | dict.fromkeys(_YES, 1) | {"-1": -1}
_TWO_WAY_COLUMNS = "bidirectional", "twoway", "undirected"
_BOTH_WAYS = "", "-", "both", "b", "bothways", "<->", *_TWO_WAY_COLUMNS
_COLUMNS = {
    **dict.fromkeys(("directed", "oneway", "unidirectional", "directional"), _ONE_WAY),
    **dict.fromkeys(_TWO_WAY_COLUMNS, dict.fromkeys(_NO, 1)),
    **dict.fromkeys(("direction", "dir", "directionality", "flowdirection"), _WAYS),
    **dict.fromkeys(("type", "edgetype", "linktype"), dict.fromkeys(("directed", "oneway"), 1)),
}
_SAYS_DIRECTED = re.compile(
    r"\b(?:directed|digraph|(?:one.way|unidirectional) (?:links|arcs|edges))\b|"
    r"\bare (?:one.way|unidirectional)|^\W*asym (?:\w*weighted|pos)"
)
_DENIES = re.compile(
    r"undirected|\b(?:not|non|bi|no)\W+(?:a )?(?:directed|one-way)|directed\W+(?:false|no|0)\b|"
    r"directed by"
)


def mark_directed(source: Source) -> str:
    """Set `source.directed` from what its columns and comments say, and return which said so."""
    links, is_declared = source.link_columns, source.directed is not None
    for column, name in enumerate(links.names):
        key = vocabulary.key(name).removeprefix("is")
        # Where the format has its own mark, a street's one-way sign is only one more attribute.
        if (
            key not in _COLUMNS
            or column in source.end_columns
            or (is_declared and key != "directed")
        ):
            continue
        cells = links.cells(column)
        way_of = {x: _COLUMNS[key].get(_word(x), 0) for x in set(cells)}
        if any(way_of.values()):
            before = source.directed
            _mark(source, column, np.array([way_of[cell] for cell in cells]))
            if before is not None:
                source.directed = before | np.asarray(source.directed)
            return f", as its {links.kind} {name!r} says"
    said = " ".join(links.remarks).lower()
    if not is_declared and _SAYS_DIRECTED.search(said) and not _DENIES.search(said):
        source.direct_all()
        return ", as its title or a comment says"
    return ""


def settle_directions(source: Source, settings: ReadOptions) -> bool:
    """Set `source.directed`, and return whether the links that it marks are to lead one way."""
    links = source.link_columns
    name = WRITTEN_ONE_WAY if WRITTEN_ONE_WAY in links.names else None
    if (name := settings.one_way or name) is not None:
        column = links.find(name, "--one-way")
        _mark(source, column, _stated_ways(source, column))
        return not settings.undirected
    evidence = "" if source.is_model else mark_directed(source)
    is_marked = source.directed is not None and bool(source.directed.any())
    if settings.directed and not is_marked:
        source.direct_all()
    if settings.undirected or settings.directed or not is_marked:
        return settings.directed
    raise InputError(
        f"{source.file} is directed{evidence}; give --undirected (undirected=True) to make one "
        "link of each pair of opposite links, or --directed (directed=True) to keep them one-way"
    )


def _word(cell: str) -> str:
    return re.sub(r"\.0$|(?<=\w)[ _-]+", "", cell.lower())


def _mark(source: Source, column: int, ways: NDArray[np.integer]) -> None:
    source.direction_column = source.link_columns.names[column]
    source.ends = np.where((ways < 0)[:, None], source.ends[:, ::-1], source.ends)
    source.directed = ways != 0


def _stated_ways(source: Source, column: int) -> NDArray[np.int8]:
    links = source.link_columns
    key, cells = vocabulary.key(links.names[column]).removeprefix("is"), links.cells(column)
    known = dict.fromkeys((*_NO, *_BOTH_WAYS), 0) | _ONE_WAY | {"x": 1}
    if key in _TWO_WAY_COLUMNS:
        known = dict.fromkeys((*_YES, "x"), 0) | dict.fromkeys(_NO, 1)
    way_of = {cell: known.get(_word(cell)) for cell in dict.fromkeys(cells)}
    for cell in (cell for cell, way in way_of.items() if way is None):
        raise links.error(
            cells.index(cell),
            f"{shown(cell)} in {shown(links.names[column])} is no direction; write yes or no, or "
            "-1 for a link that leads from its second end",
        )
    return np.array([way_of[cell] for cell in cells], np.int8)


def mirror_note(source: Source) -> list[str]:
    """Return a warning if more links are listed in both directions than parallel ones explain."""
    paired, total = _mirrored(source.ends)
    is_most = paired == total or paired >= max(10, 0.8 * total)
    if paired and not is_most and source.directed is None:
        # Parallel links are as often listed in one direction as in both.
        pairs = source.ends[:, 0].astype(np.int64) << 32 | source.ends[:, 1]
        repeats = int((np.diff(np.sort(pairs)) == 0).sum())
        is_most = paired >= max(4, 8 * repeats) and paired >= (0.2 if paired >= 10 else 0.5) * total
    if not (paired and is_most) or source.is_model:
        return []
    share = "every link" if paired == total else f"many links ({paired:,} rows of {total:,})"
    return [
        f"{source.file} lists {share} in both directions; each pair was read as two parallel "
        "links, which squares its failure probability. If a pair is one link, give --undirected"
    ]


def undirected_rows(
    source: Source, failure: Floats | None, is_declared: bool
) -> tuple[Indices, Rows]:
    """Drop the later one of each opposite pair. Return each row's link, and the rows kept.

    Unless the format declares directions, a link that works both ways may be listed twice too.
    """
    ends, rows = source.ends, np.arange(len(source.ends))
    if is_declared and source.directed is not None and source.directed.any():
        rows = rows[source.directed]
    elif is_declared and not mirror_note(source):
        # The order of a parallel link's ends means nothing.
        return rows.astype(np.int32), rows
    pairs = _opposite_pairs(ends, rows, failure)
    unequal = _opposite_pairs(ends, np.setdiff1d(rows, pairs), None)
    if len(unequal) and failure is not None:
        first, second = sorted(unequal[0].tolist())
        raise source.link_columns.error(
            second,
            f"the failure probability is {failure[second]}, but {failure[first]} in the opposite "
            f"direction ({source.link_columns.place(first)}); make them equal, or keep one",
        )
    kept = np.delete(np.arange(len(ends)), pairs.max(axis=1))
    link_of_row = np.zeros(len(ends), np.int32)
    link_of_row[kept] = np.arange(len(kept))
    link_of_row[pairs.max(axis=1)] = link_of_row[pairs.min(axis=1)]
    return link_of_row, kept


def _mirrored(ends: Indices) -> tuple[int, int]:
    """Return how many links have an opposite of their own, and how many are not loops."""
    forward, backward = (int(np.sum(compare(*ends.T))) for compare in (np.less, np.greater))
    total = forward + backward
    if min(forward, backward) < 0.1 * total:
        return 0, total
    return _opposite_pairs(ends, np.arange(len(ends)), None).size, total


def _opposite_pairs(ends: Indices, rows: Rows, failure: Floats | None) -> Rows:
    """Match links one to one with opposite links of the same probability."""
    rows = rows[ends[rows, 0] != ends[rows, 1]]
    first, second = ends[rows].astype(np.int64).T
    pair = np.minimum(first, second) << 32 | np.maximum(first, second)
    value = np.zeros(len(rows)) if failure is None else failure[rows]
    order = np.lexsort((first > second, value, pair))
    rows, pair, value, backward = rows[order], pair[order], value[order], (first > second)[order]
    # Within a group of equal links the forward ones come first, and the k-th of each kind pair up.
    starts = np.ones(len(rows), bool)
    starts[1:] = (pair[1:] != pair[:-1]) | (value[1:] != value[:-1])
    group = np.cumsum(starts) - 1
    forwards = np.bincount(group[~backward], minlength=len(rows))[group]
    rank = np.arange(len(rows)) - np.flatnonzero(starts)[group] - forwards
    matched = np.flatnonzero(backward & (rank < forwards))
    return np.column_stack([rows[matched - forwards[matched]], rows[matched]])

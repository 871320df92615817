"""Links listed once in each direction: noticing them, and making one link of each pair."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from netrel._ext.arrays import Floats, Indices
from netrel._io.source import Source
from netrel.errors import InputError

Rows = NDArray[np.intp]


def refuse_directed(source: Source) -> None:
    if source.directed is not None and source.directed.any():
        raise InputError(
            f"{source.file} is directed, but netrel's links work both ways; give --undirected "
            "(undirected=True) to make one link of each pair of opposite links"
        )


def mirror_note(source: Source) -> list[str]:
    """Return a warning if all the links, or most of many, are listed in both directions."""
    paired, total = _mirrored(source.ends)
    if not paired or (paired < total and (paired < 10 or paired < 0.8 * total)):
        return []
    share = "every link" if paired == total else f"most links ({paired:,} rows of {total:,})"
    return [
        f"{source.file} lists {share} in both directions; each pair was read as two parallel "
        "links, which squares its failure probability. If a pair is one link, give --undirected"
    ]


def undirected_rows(source: Source, failure: Floats | None) -> tuple[Indices, Rows]:
    """Drop the later one of each opposite pair. Return each row's link, and the rows kept."""
    ends, rows = source.ends, np.arange(len(source.ends))
    if source.directed is not None and source.directed.any():
        rows = rows[source.directed]
    elif source.directed is not None and not mirror_note(source):
        # Declared undirected: the order of a parallel link's ends means nothing.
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
    if min(forward, backward) < 0.4 * total:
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

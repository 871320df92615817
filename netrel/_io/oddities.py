"""A last look at the network that was read, for what misread files have in common."""

from __future__ import annotations

import numpy as np

from netrel._ext.graph.unionfind import component_labels
from netrel._io.quantities import numerals, vocabulary
from netrel._io.source import Source
from netrel._io.text import shown

_SMALL = 6  # nodes in a component that may be made of stray rows
_SAMPLE = 200


def odd_pieces(source: Source) -> list[str]:
    """Warn of a connected component that is unlike the main one, or else of many components."""
    if len(source.ends) < 2:
        return []
    labels = component_labels(len(source.nodes), source.ends)
    pieces, first_rows, link_counts = np.unique(
        labels[source.ends[:, 0]], return_index=True, return_counts=True
    )
    if len(pieces) == 1:
        return []
    sizes, main = np.bincount(labels)[pieces], int(link_counts.argmax())

    def members(piece: int) -> list[str]:
        return [source.nodes[at] for at in np.flatnonzero(labels == pieces[piece])[:_SAMPLE]]

    usual = set(map(_kind, members(main)))
    others = [at for at in np.argsort(-first_rows)[:20].tolist() if at != main]
    for piece in others if source.end_columns and link_counts[main] > 1 else ():
        names, row = members(piece), int(first_rows[piece])
        kinds = set(map(_kind, names))
        is_unlike = sizes[piece] <= _SMALL and (
            usual.isdisjoint(kinds) or "heading" in kinds - usual
        )
        is_outermost = link_counts[piece] == 1 and row in (0, len(source.ends) - 1)
        is_unlike = is_unlike or (link_counts[piece] == 1 and _has_words_for_numbers(source, row))
        if is_unlike or (is_outermost and link_counts[main] > 2 and len(pieces) == 2):
            problem = (
                f"{', '.join(map(shown, names[:_SMALL]))} became nodes that touch no others; if "
                "this row is a heading, a count or a note, delete it"
            )
            return [str(source.link_columns.error(row, problem))]
    is_split = len(pieces) == 2 and usual.isdisjoint(map(_kind, members(1 - main)))
    if not (is_split or len(pieces) >= 10 or (len(pieces) > 2 and sizes[main] < 0.8 * sizes.sum())):
        return []
    return [
        f"{source.file} falls into {len(pieces):,} pieces, and the largest has {sizes.max():,} of "
        f"its {len(labels):,} nodes; check that links that meet spell their node alike, and that "
        "the right columns were read as the ends (--from-column and --to-column)"
    ]


def _has_words_for_numbers(source: Source, row: int) -> bool:
    links = source.link_columns
    pairs = zip(links.row(row), links.row(row - 1 if row else 1), strict=True)
    return any(
        numerals.is_number(other) and not (numerals.is_number(cell) or numerals.is_gap(cell))
        for cell, other in pairs
    )


def _kind(name: str) -> str:
    if numerals.is_number(name):
        return "whole" if name.isdecimal() else "number"
    return "heading" if vocabulary.is_heading(name) or name.endswith(":") else "name"


def repeated_rows(source: Source) -> list[str]:
    """Note rows that were pasted twice. A few equal rows are how tables list parallel links."""
    links = source.link_columns
    pairs = source.ends[:, 0].astype(np.int64) << 32 | source.ends[:, 1]
    if (np.diff(np.sort(pairs)) != 0).all():
        return []
    _, firsts, kinds, counts = np.unique(
        pairs, return_index=True, return_inverse=True, return_counts=True
    )
    earlier, rows = firsts[kinds], np.arange(len(pairs))
    again = rows[earlier != rows]
    if len(firsts) > 2 and (counts % 2 == 0).all():
        copies = again
    else:
        # A pasted block has one distance from its original all along.
        copies = again[:-1][(np.diff(again) == 1) & (np.diff(earlier[again]) == 1)]
    columns = [at for at, name in enumerate(links.names) if name and at not in source.end_columns]
    named = links.first_of(vocabulary.LINK_NAMES[:4])
    if not len(copies) and named is not None and named in columns:
        cells = links.cells(named)
        if 2 * len(set(cells)) > len(cells):  # or it names a class of links
            copies = np.array([row for row in again.tolist() if cells[row]], np.intp)
    for column in columns:
        if len(copies):
            cells = links.load(column)
            same = [cells[a] == cells[b] for a, b in zip(copies, earlier[copies], strict=True)]
            copies = copies[np.array(same, bool)]
    if not len(copies):
        return []
    problem = (
        f"from here on, rows repeat those from {links.place(int(earlier[copies[0]]))}, and were "
        "read as parallel links; delete the copies, or if they are parallel links give each row "
        "an id of its own"
    )
    return [str(links.error(int(copies[0]), problem))]

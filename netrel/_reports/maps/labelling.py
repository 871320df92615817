"""Where the names of nodes go, so that none covers another. Lengths are in points."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from netrel._ext.arrays import Floats

_LINE_HEIGHT = 1.25
_SIDES = np.array([(1, 1), (1, 0), (0, 1), (-1, 1), (1, -1), (-1, 0), (0, -1), (-1, -1)], float)
_GAPS = (1.0, 10.0, 22.0, 36.0)  # beyond the first, a line leads from the node to its name
_GAP_COST, _NODE_COST = 1.5, 12.0  # in points of link covered


class Label(NamedTuple):
    node: int
    text: str
    box: tuple[float, float, float, float]  # left, bottom, right, top; the text is centred in it
    leader: tuple[float, float] | None  # where a line from the node meets the box


def text_width(text: str, size: float) -> float:
    """Return at least a text's width in DejaVu Sans, one of the widest of the usual fonts."""
    return size * sum(map(_advance, text)) + 2


def _advance(letter: str) -> float:
    if letter in "iljtfrI .,:;'|!/()-":
        return 0.42
    if letter in "mwMW@%" or ord(letter) > 0x24F:
        return 1.15 if unicodedata.east_asian_width(letter) in "WF" else 1.0
    return 0.65 if letter.islower() or letter.isdigit() else 0.84


def place_labels(
    names: Mapping[int, str],
    positions: Floats,
    radii: Floats,
    is_kept_clear: np.ndarray,
    ink: Ink,
    frame: tuple[float, float],
    size: float,
) -> list[Label]:
    """Serve the names in their order, and leave out one that finds no room.

    No label leaves the frame, or covers a label, a leading line or a node that is kept clear. Of
    the places that remain it takes the one that is near and hides the least.
    """
    nodes = np.hstack([positions - radii[:, None], positions + radii[:, None]])
    clear = np.flatnonzero(is_kept_clear)
    taken = written = np.empty((0, 4))
    labels = []
    sides = np.tile(_SIDES, (len(_GAPS), 1))
    outward, gaps = sides / np.hypot(*sides.T)[:, None], np.repeat(_GAPS, len(_SIDES))
    for node, text in names.items():
        half = np.array([text_width(text, size), _LINE_HEIGHT * size]) / 2
        anchors = positions[node] + outward * (radii[node] + gaps[:, None])
        boxes = np.hstack([anchors + sides * half - half, anchors + sides * half + half])
        is_free = (boxes[:, :2] >= 0).all(axis=1) & (boxes[:, 2:] <= frame).all(axis=1)
        is_free &= ~_overlaps(boxes, np.vstack([taken, nodes[clear[clear != node]]]))
        leaders = np.sort(np.stack(np.broadcast_arrays(anchors, positions[node]), 1), 1)
        is_free &= (gaps == _GAPS[0]) | ~_overlaps(leaders.reshape(-1, 4), written)
        if not is_free.any():
            continue
        at = int(np.argmin(np.where(is_free, ink.under(boxes) + _GAP_COST * gaps, np.inf)))
        leader = tuple(anchors[at].tolist()) if gaps[at] > _GAPS[0] else None
        labels.append(Label(node, text, tuple(boxes[at].tolist()), leader))
        line = np.linspace(positions[node], anchors[at], 8 if leader else 0)
        taken = np.vstack([taken, boxes[at], np.hstack([line, line])])
        written = np.vstack([written, boxes[at]])
    return labels


def _overlaps(boxes: Floats, others: Floats) -> np.ndarray:
    one, other = boxes[:, None], others[None]
    meets = (one[..., :2] < other[..., 2:]) & (other[..., :2] < one[..., 2:])
    return np.asarray((meets[..., 0] & meets[..., 1]).any(axis=1))


class Ink:
    """How much is drawn within any box, from running sums over cells of one point."""

    _MOST_SAMPLES = 1_000_000

    def __init__(self, paths: list[Floats], positions: Floats, frame: tuple[float, float]) -> None:
        self._last = [math.ceil(side) for side in frame]
        cells = np.zeros((self._last[0] + 2, self._last[1] + 2))
        np.add.at(cells[1:, 1:], self._cells(positions), _NODE_COST)
        if paths:
            starts = np.concatenate([path[:-1] for path in paths])
            spans = np.concatenate([path[1:] for path in paths]) - starts
            count = min(max(self._MOST_SAMPLES // len(starts), 1), 100)
            for share in (np.arange(count) + 0.5) / count:
                place = self._cells(starts + share * spans)
                np.add.at(cells[1:, 1:], place, np.hypot(*spans.T) / count)
        self._sums = cells.cumsum(axis=0).cumsum(axis=1)

    def _cells(self, points: Floats) -> tuple[np.ndarray, ...]:
        return tuple(np.clip(points, 0, self._last).astype(int).T)

    def under(self, boxes: Floats) -> Floats:
        (left, bottom), (right, top) = self._cells(boxes[:, :2]), self._cells(boxes[:, 2:])
        sums = self._sums
        found = sums[right, top] - sums[left, top] - sums[right, bottom] + sums[left, bottom]
        return np.asarray(found.round(6))

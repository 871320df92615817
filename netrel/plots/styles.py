"""A method's colour and marker, which are the same in every picture."""

from __future__ import annotations

import zlib
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from netrel._tables.table import Row
from netrel.plots.canvas import COLOURS, FAINT, INK

Style = dict[str, Any]

_MARKERS = "osD^p<>hd*PX"
_LOOKS = {
    "crude": (COLOURS[0], "o"),
    "rvr-pc": (COLOURS[1], "s"),
    "turnip": (COLOURS[2], "D"),
    "pmc": (COLOURS[3], "^"),
    "rvr": (COLOURS[4], "p"),
    "crude-skip": (COLOURS[5], "<"),
    "gs": (COLOURS[6], ">"),
    "frontier": (COLOURS[7], "h"),
    "turnip-ce": ("#999933", "d"),
    "auto": ("#882255", "*"),
    "factoring": ("#332288", "s"),
    "cuts": (FAINT, "8"),
    "zero-variance": ("#aa4499", "H"),
    "exact": (INK, "o"),
}
# For any other method, such as a plug-in. No built-in one has these markers.
_OTHER_LOOKS = [
    (x, marker) for marker in "PX" for x in ("#cc3311", "#004488", "#117733", "#ee3377")
]


def line_styles(rows: Iterable[Row]) -> dict[str, Style]:
    """Return the style of each row's "line". The variants of a method differ in their markers."""
    lines: dict[str, list[str]] = defaultdict(list)
    for method, line in sorted({(row["method"], row["line"]) for row in rows}):
        lines[method].append(line)
    styles, spare = {}, list(_OTHER_LOOKS)
    for method, variants in lines.items():
        if method in _LOOKS:
            colour, marker = _LOOKS[method]
        else:
            spare = spare or list(_OTHER_LOOKS)
            colour, marker = spare.pop(zlib.crc32(method.encode()) % len(spare))
        markers = marker + _MARKERS.replace(marker, "")
        for number, line in enumerate(variants):
            styles[line] = {
                "color": colour,
                "marker": markers[number % len(markers)],
                "markerfacecolor": "none",  # methods that agree lie on top of each other
                "markersize": 7,
                "linewidth": 1.3,
            }
    return styles

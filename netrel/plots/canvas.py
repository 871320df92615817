"""What the plots share: checking the destination, making a figure, safe text and saving."""

from __future__ import annotations

import io
import os
import textwrap
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from netrel._common.text import plain
from netrel.errors import InputError, NetrelError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Destination = str | os.PathLike[str] | None

# For any text that holds a user's name, so that $ and \ are only characters.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
# Told apart by readers who are colour-blind too.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7b4fa3", "#8c6d31")
INK, FAINT = "#222222", "#777777"
LANE_INCHES = 0.19

# No dates in the files, so that a picture changes only when its content does.
_METADATA: dict[str, Any] = {"png": None, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_DOTS_PER_INCH = 150


def check_ready(path: Destination) -> None:
    """Check that matplotlib is installed and that the path can take a picture, before any work."""
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise NetrelError(
            "plots need matplotlib; in netrel's source, pip install '.[plot]'"
        ) from None
    if path is None:
        return
    if not isinstance(path, str | os.PathLike) or _kind(path) not in _METADATA:
        raise InputError(f"the picture's name must end in .png, .svg or .pdf, not {str(path)!r}")
    if not os.path.isdir(folder := Path(os.path.expanduser(path)).parent):
        raise InputError(f"cannot write {path}: the folder {folder} does not exist")


def _kind(path: str | os.PathLike[str]) -> str:
    return Path(path).suffix.lower().removeprefix(".")


def new_figure(width: float, height: float) -> Figure:
    from matplotlib.figure import Figure

    return Figure((width, height), layout="constrained")


def wrapped(text: str, width: int, lines: int = 3) -> str:
    return textwrap.fill(plain(text), width, max_lines=lines, placeholder=" ...")


def set_title(axes: Axes, title: str, subtitle: str, width: int) -> None:
    """A heading, and under it a smaller line. `width` is in characters."""
    small = wrapped(subtitle, width * 5 // 4)
    room = 8 + 11.5 * len(small.splitlines())
    axes.set_title(wrapped(title, width), loc="left", fontsize=11, pad=room, color=INK, **LITERAL)
    place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
    axes.annotate(small, (0, 1), (0, 5), va="bottom", fontsize=9, color=FAINT, **place, **LITERAL)


def tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e6e6e6", linewidth=0.6)
    axes.set_axisbelow(True)


def add_strip(axes: Axes, lanes: Sequence[str]) -> Axes:
    """A band under the axes, for what has a place along x and no value. Lane k is at height k.

    It takes over the x axis's numbers and name, so call it when those are set.
    """
    strip = axes.inset_axes((0, -1, 1, 0.5), sharex=axes, facecolor="#f0f0f0")
    strip.set_axes_locator(partial(_under, axes, LANE_INCHES * len(lanes)))
    strip.set(ylim=(len(lanes) - 0.5, -0.5), xlabel=axes.get_xlabel())
    names = [wrapped(lane, 22, 1) for lane in lanes]
    strip.set_yticks(range(len(lanes)), names, fontsize=7.5, color=FAINT, **LITERAL)
    strip.tick_params(axis="y", length=0)
    strip.spines[["top", "right", "left"]].set_visible(False)
    axes.tick_params(axis="x", which="both", labelbottom=False)
    axes.set_xlabel("")
    return strip


def _under(axes: Axes, inches: float, *_: object) -> Any:
    """Return the box of a strip of this height under the axes.

    The height is fixed, since the layout cannot allow for one that grows with the axes.
    """
    from matplotlib.transforms import Bbox

    above = axes.get_position()
    inch = axes.figure.dpi * above.height / axes.bbox.height
    top = above.y0 - 0.1 * inch
    return Bbox.from_extents(above.x0, top - inches * inch, above.x1, top)


def add_legend(
    figure: Figure, entries: dict[str, Any], columns: int, place: Any = "outside lower center"
) -> None:
    if not entries:
        return
    handles, blanks = list(entries.values()), [""] * len(entries)
    legend = figure.legend(handles, blanks, loc=place, ncols=columns, frameon=False, fontsize=9)
    for text, label in zip(legend.get_texts(), entries, strict=True):
        text.set(text=wrapped(label, 60), **LITERAL)


def rendered(figure: Figure, kind: str) -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(picture, format=kind, dpi=_DOTS_PER_INCH, metadata=_METADATA[kind])
    return picture.getvalue()


def save(figure: Figure, path: Destination) -> Figure:
    if path is None:
        return figure
    picture = rendered(figure, _kind(path))  # a failure to draw leaves an older file whole
    try:
        Path(os.path.expanduser(path)).write_bytes(picture)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    return figure

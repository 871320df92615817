"""pandas DataFrames, read through their own methods so that pandas need not be imported."""

from __future__ import annotations

from dataclasses import replace
from itertools import chain
from typing import Any

from netrel._common.network_fields import MAX_LINKS
from netrel._io import limits
from netrel._io.options import ReadOptions
from netrel._io.quantities.columns import as_text
from netrel._io.source import Source
from netrel._io.tables.grid import Grid
from netrel._io.tables.links import read_table
from netrel.errors import InputError

_NAME = "DataFrame"


def is_frame(value: Any) -> bool:
    return all(hasattr(type(value), name) for name in ("columns", "iloc", "isna", "reset_index"))


def frame_columns(frame: Any) -> list[list[str]]:
    """Return the cells of each column. A missing value is the empty text."""
    columns = []
    for at in range(len(frame.columns)):
        series = frame.iloc[:, at]
        # As a Python float, a float32 would gain digits that nobody meant.
        values = series.to_numpy() if str(series.dtype).lower() == "float32" else series.tolist()
        gaps = series.isna().tolist()
        columns.append(["" if gap else as_text(x) for x, gap in zip(values, gaps, strict=True)])
    return columns


def read_frame(frame: Any, settings: ReadOptions) -> Source:
    """Read a DataFrame with one link in each row.

    A named index counts as columns, and rows are numbered from 1.
    """
    limits.check_count(len(frame), MAX_LINKS, "links", _NAME)
    if levels := [x for x in frame.index.names if x is not None and x not in frame.columns]:
        frame = frame.reset_index(levels)
    header = [
        " ".join(map(str, name if isinstance(name, tuple) else [name])) for name in frame.columns
    ]
    columns = frame_columns(frame)
    if any("\0" in "".join(cells) for cells in columns):
        raise InputError(f"a cell of the {_NAME} holds a NUL character; remove it")
    rows = enumerate(map(list, zip(*columns, strict=True)), 1)
    grid = Grid(_NAME, _NAME, rows=chain([(0, header)], (row for row in rows if any(row[1]))))
    source = read_table(grid, replace(settings, header=True))
    source.layout.clear()
    return source

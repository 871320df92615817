"""A square matrix of correlations, as NumPy, pandas, R and spreadsheets save one."""

from __future__ import annotations

import io
import math
import os
import tokenize
import warnings
from pathlib import Path

import numpy as np

from netrel._common.values import node_name
from netrel._ext.arrays import Floats
from netrel._io import limits
from netrel._io.quantities import numerals
from netrel._io.tables.grid import Grid, Row, filled
from netrel._io.tables.plain import grid_of
from netrel._io.text import read_bytes, shown
from netrel.errors import InputError
from netrel.network import Network

_NPY = b"\x93NUMPY"


def read_matrix(path: str | os.PathLike[str], network: Network | None = None) -> Floats:
    """Return the square matrix in a text table, a workbook or a .npy file.

    A table may have a title, a header row and a column of names. If those name the network's
    links, the matrix is put in the network's order; otherwise rows are taken in theirs. Raises
    `InputError` if it is not square, has a cell that is no number, or its names do not fit.
    """
    data, file = read_bytes(path), Path(path).name
    if data.startswith(_NPY):
        with warnings.catch_warnings(action="ignore"):  # NumPy warns of old headers
            return _from_npy(data, file)
    grid = grid_of(data, file, None, lambda _: False, of_numbers=True)
    rows = [(line, [cell.strip() for cell in cells]) for line, cells in [*grid.head(), *grid.rows]]
    rows = _trimmed(rows)
    width = len(rows[-1][1])
    header = rows.pop(0)[1] if _has_header(rows) else None
    named = width == len(rows) + 1 and (header is not None or _are_names([c[0] for _, c in rows]))
    if width - named != len(rows):
        raise InputError(f"{file} has {len(rows)} rows of {width} cells, but must be square")
    headings = (header or [])[-len(rows) :]
    names = [cells[0] for _, cells in rows] if named else headings
    if names != headings and sorted(names) == sorted(headings):
        raise InputError(f"{file} lists its rows and its columns in different orders; sort both")
    matrix = np.array([_numbers(grid, line, cells[named:], len(rows)) for line, cells in rows])
    if network is None or len(names) != len(network.ends):
        return matrix
    order = _rows_of_links(list(map(node_name, names)), network, file)
    return matrix[np.ix_(order, order)]


def _rows_of_links(names: list[str], network: Network, file: str) -> list[int]:
    """Match each link with a row that has its name, or its two ends as in "a-b"."""
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        rows.setdefault(name.replace(" - ", "-"), []).append(row)
    order, unmatched = [], []
    own_names = network.link_names or [None] * len(names)
    for own, (source, target) in zip(own_names, network.links, strict=True):
        spellings = filter(None, [own, f"{source}-{target}", f"{target}-{source}"])
        if free := next(filter(None, (rows.get(x.replace(" - ", "-")) for x in spellings)), None):
            order.append(free.pop(0))
        else:
            unmatched.append(own or f"{source}-{target}")
    if not unmatched:
        return order
    # Rows that merely count, from 0 or 1, may meet some links' names by chance.
    if order and not all(map(numerals.is_number, names)):
        raise InputError(
            f"{file} names links, but has no row for {shown(unmatched[0])}; correct its names, "
            "or remove them to take the rows in the network's order"
        )
    return list(range(len(names)))


def _trimmed(rows: list[Row]) -> list[Row]:
    """Drop titles, and empty columns at either side."""
    used = [filled(cells) or [0] for _, cells in rows]
    start = next((at for at, cells in enumerate(used) if len(cells) > 1), len(rows) - 1)
    left = min(cells[0] for cells in used[start:])
    return [(line, row[left : at[-1] + 1]) for (line, row), at in zip(rows, used, strict=True)][
        start:
    ]


def _are_names(cells: list[str]) -> bool:
    """Whether cells are words, or count from 0 or 1."""
    if not numerals.has_number(cells):
        return True
    return cells in ([str(at + base) for at in range(len(cells))] for base in (0, 1))


def _has_header(rows: list[Row]) -> bool:
    first, width = rows[0][1], len(rows[-1][1])
    if len(rows) < 2:
        return False
    if not numerals.has_number(first[1:]) or not first[0]:
        return True
    if len(rows) == width + 1:
        return _are_names(first)
    # With numbered rows and columns, the corner is a word or is left out.
    names = [cells[0] for _, cells in rows[1:]]
    return len(rows) == width > 2 and first[1 - width :] == names and _are_names(names)


def _numbers(grid: Grid, line: int, cells: list[str], size: int) -> Floats:
    if len(cells) != size:
        raise grid.error(
            line, f"this row has {len(cells)} numbers, not {size}; write the full matrix"
        )
    values = numerals.plain_floats(cells)
    if values is None:
        values = np.array([numerals.loose_float(cell) for cell in cells])
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        raise grid.error(line, f"entry {bad[0] + 1} is {shown(cells[bad[0]])}, which is no number")
    return values


def _from_npy(data: bytes, file: str) -> Floats:
    stream = io.BytesIO(data)
    try:
        old = np.lib.format.read_magic(stream) == (1, 0)
        read_header = (
            np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        )
        shape, _, dtype = read_header(stream)
        if dtype.kind in "fiu" and len(shape) == 2 and shape[0] == shape[1]:
            limits.check_count(math.prod(shape) * dtype.itemsize, limits.MAX_BYTES, "bytes", file)
            return np.asarray(np.load(io.BytesIO(data), allow_pickle=False), np.float64)
    except InputError:
        raise
    except (ValueError, EOFError, SyntaxError, TypeError, tokenize.TokenError):
        raise InputError(f"{file} is a damaged or incomplete .npy file; save it again") from None
    raise InputError(f"{file} holds {dtype} of shape {shape}, but must hold a square of numbers")

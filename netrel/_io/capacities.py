"""What each link can carry."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netrel._ext.arrays import Floats, Indices
from netrel._io.options import ReadOptions
from netrel._io.quantities import numerals
from netrel._io.quantities.amounts import constant_amount, is_constant
from netrel._io.source import Source
from netrel._io.text import shown

WRITTEN_CAPACITY = "link_capacity"  # a column that needs no option

_NO_LIMIT = {"inf", "+inf", "infinity", "infinite", "unlimited", "∞"}


def capacity_name(source: Source, settings: ReadOptions) -> str | None:
    """Return the number that --capacity gives, or the name of the column of capacities."""
    links = source.link_columns
    if (text := settings.capacity) is None:
        return WRITTEN_CAPACITY if WRITTEN_CAPACITY in links.names else None
    return text if is_constant(text) else links.names[links.find(text, "--capacity")]


def capacities(source: Source, name: str, settings: ReadOptions) -> Floats:
    """Return the capacity of each row, in the file's own unit, with inf for no limit."""
    links = source.link_columns
    if name not in links.names:
        return np.full(links.count, constant_amount("capacity", name, settings.decimal_mark)[0])
    column = links.names.index(name)
    is_free = np.array([cell.lower() in _NO_LIMIT for cell in links.cells(column)], bool)
    cells = np.where(is_free, "0", np.array(links.cells(column), object)).tolist()
    values = numerals.quantities(
        replace(links, load=lambda _: cells), column, settings.decimal_mark
    )
    for row in np.flatnonzero(np.isnan(values))[:1].tolist():
        raise links.error(row, f"{shown(name)} has no capacity; give one, or inf for no limit")
    if source.format == "matpower":  # whose rating of 0 is no limit
        is_free |= values == 0
    return np.where(is_free, np.inf, values)


def merged_capacities(source: Source, capacity: Floats, link_of_row: Indices) -> Floats:
    """Return each link's capacity once opposite rows are merged. Refuse rows that disagree."""
    own = capacity[np.unique(link_of_row, return_index=True)[1]]
    for row in np.flatnonzero(own[link_of_row] != capacity)[:1].tolist():
        raise source.link_columns.error(
            row,
            f"the capacity is {capacity[row]:g}, but {own[link_of_row[row]]:g} in the opposite "
            "direction; give --directed in place of --undirected, or make them equal",
        )
    return own

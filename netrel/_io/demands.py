"""The demand of each node, and the columns that could give it."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from netrel._ext.arrays import Floats
from netrel._io.options import ReadOptions
from netrel._io.quantities import numerals, vocabulary
from netrel._io.quantities.amounts import is_constant, stated_amounts
from netrel._io.quantities.columns import Columns
from netrel._io.text import shown
from netrel.errors import InputError

DEFAULT_DEMAND = "node_demand"

_MOST_COLUMNS = 30
_NO_DEMANDS = {*vocabulary.NODE_IDS, *vocabulary.LONGITUDES, *vocabulary.LATITUDES, "x", "y"}


def holder_of(tables: Sequence[Columns], name: str) -> Columns:
    """The first table that has a column of this name, or else the first."""
    return next((x for x in tables if x.first_of([vocabulary.key(name)]) is not None), tables[0])


def stated_demand(tables: Sequence[Columns], settings: ReadOptions) -> Floats | None:
    """The demand that the option gives, or else that of a column named node_demand."""
    if (text := settings.demand) is None:
        if not any(DEFAULT_DEMAND in table.names for table in tables):
            return None
        text = DEFAULT_DEMAND
    table = holder_of(tables, text)
    if not (table.names or is_constant(text)):
        raise InputError(
            f"the nodes of {table.file} have no {shown(text)} for --demand; give a table of the "
            "nodes with --node-table"
        )
    return stated_amounts(table, "demand", text, settings.decimal_mark)


def possible_demands(tables: Sequence[Columns], settings: ReadOptions) -> dict[str, Floats]:
    """Return the nodes' numeric columns, any of which `Supply` may later name as the demand."""
    found: dict[str, Floats] = {}
    for table in tables:
        for column, name in enumerate(table.names[:_MOST_COLUMNS]):
            if name in found or vocabulary.key(name) in _NO_DEMANDS:
                continue
            if numerals.has_early_number(table.cells(column), 5):
                with suppress(InputError):
                    found[name] = numerals.quantities(table, column, settings.decimal_mark)
    return found

"""A folder of CSV files, as PyPSA exports a network."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from netrel._io import names
from netrel._io.formats.models import ModelBuilder
from netrel._io.options import ReadOptions
from netrel._io.quantities import numerals, vocabulary
from netrel._io.quantities.columns import Columns
from netrel._io.source import Source
from netrel._io.tables.plain import grid_of, plain_table
from netrel._io.text import read_bytes
from netrel.errors import InputError

Row = dict[str, str]

_BRANCHES = {"lines": "line", "transformers": "transformer", "links": "link"}
_NAMES = "name bus bus0 bus1 length active carrier sign num_parallel p_set p_nom p_nom_opt "
_NAMES += "p_nom_extendable p_min_pu p_max_pu"
_OWN = {vocabulary.key(name): name for name in _NAMES.split()}
_SHEDDING = ("load", "loadshedding")  # carriers of generators that stand for lost load


def read_pypsa(path: Path, settings: ReadOptions) -> Source:
    folder = _Folder(path, settings)
    model = folder.model
    if "buses" not in folder.files:
        raise InputError(
            f"cannot read {str(path)!r}: it is a folder, and has no buses.csv as PyPSA's do; "
            "name a file in it"
        )
    for name, row, place in folder.rows("buses"):
        model.node(name, row, place)
    one_way = sum(_add_branches(folder, table, kind) for table, kind in _BRANCHES.items())
    for _, row, place in folder.rows("generators", "bus"):
        if folder.is_active(row, place) and _can_produce(row, place, model):
            model.source(row["bus"], place)
    series = folder.means("loads-p_set")
    for name, row, place in folder.rows("loads", "bus"):
        if folder.is_active(row, place):
            power = series.get(name, model.number(row.get("p_set"), "p_set", place, 0.0))
            model.load(row["bus"], power, place)
    if one_way:
        model.graph.notes.append(
            f"{model.graph.file}: {one_way:,} of links.csv carry power one way only, but were read "
            "as working both ways; if they do, set their p_min_pu to -1"
        )
    return model.finish(circuits="num_parallel")


def lone_table(path: Path, source: Source) -> list[str]:
    """Note a table of branches that was read without the rest of its folder."""
    others = [f"{table}.csv" for table in _BRANCHES if table != path.stem]
    if path.stem not in _BRANCHES or not path.with_name("buses.csv").is_file():
        return []
    if source.link_columns.first_of(["bus0"]) is None:
        return []
    return [
        f"{source.file} is one table of a PyPSA network, which also has {other}; give the folder"
        for other in others
        if path.with_name(other).is_file()
    ][:1]


class _Folder:
    def __init__(self, path: Path, settings: ReadOptions) -> None:
        self.model = ModelBuilder(path.resolve().name, "PyPSA")
        self.files: dict[str, Path] = {}
        self._settings = settings
        with suppress(OSError):
            for file in sorted(path.iterdir()):
                if (name := file.name.lower().removesuffix(".gz")).endswith(".csv"):
                    self.files.setdefault(name.removesuffix(".csv"), file)

    def rows(self, name: str, *needed: str) -> Iterator[tuple[str, Row, str]]:
        """Yield the name and the other cells of each component, and its place for messages."""
        if (table := self._table(name, needed or ("name", "bus"))) is None:
            return
        keys = [_OWN.get(vocabulary.key(x), x) for x in table.names]
        if missing := [key for key in needed if key not in keys]:
            raise InputError(f"{table.file} has no column {missing[0]}; add it")
        first = keys.index("name") if "name" in keys else 0
        columns = list(map(table.cells, range(len(keys))))
        for at, key in enumerate(keys):
            if at == first or key in needed:
                columns[at] = names.tidied(columns[at])
            elif key in ("p_set", "p_nom", "length", "num_parallel"):
                columns[at] = self._plain_numbers(table, at)
        for at, cells in enumerate(zip(*columns, strict=True)):
            row = dict(zip(keys, cells, strict=True))
            yield row.pop(keys[first]), row, f"{table.file}, {table.place(at)}"

    def means(self, name: str) -> dict[str, float]:
        """Return the mean of each component's time series."""
        if (table := self._table(name.lower(), ())) is None or not table.count:
            return {}
        number, place = self.model.number, table.file
        return {
            key: sum(number(cell, key, place, 0.0) for cell in table.load(at)) / table.count
            for at, key in enumerate(table.names)
            if at and numerals.is_number(table.load(at)[0])
        }

    def is_active(self, row: Row, place: str) -> bool:
        return self.model.truth(row.get("active"), "active", place)

    def _plain_numbers(self, table: Columns, column: int) -> list[str]:
        """Undo the decimal commas and grouped digits of a table that a spreadsheet saved."""
        cells, mark = table.cells(column), self._settings.decimal_mark
        if not (table.continental or mark or re.search(r"[,'\s]", "".join(cells))):
            return cells
        unsigned = replace(table, load=lambda _: [cell.removeprefix("-") for cell in cells])
        sizes = numerals.quantities(unsigned, column, mark).tolist()
        return [
            "" if math.isnan(size) else "-" * cell.startswith("-") + repr(size)
            for cell, size in zip(cells, sizes, strict=True)
        ]

    def _table(self, name: str, known: tuple[str, ...]) -> Columns | None:
        def is_header(cells: list[str]) -> bool:
            return not set(known).isdisjoint(map(vocabulary.key, cells))

        if (file := self.files.get(name)) is None:
            return None
        grid = grid_of(read_bytes(file), file.name, self._settings.encoding, is_header)
        table, _ = plain_table(grid, is_header, always_headed=True)
        for line, cells in grid.comments:
            if len(cells) == len(table.names) and not cells[0].startswith("# "):
                raise grid.error(line, "this row may be a comment; quote its name, or delete it")
        self.model.graph.notes += grid.notes
        return table


def _add_branches(folder: _Folder, table: str, kind: str) -> int:
    """Add the links of one table, and return how many of them lead one way."""
    model, count = folder.model, 0
    for name, row, place in folder.rows(table, "bus0", "bus1"):
        first, others = row.pop("bus0"), [row.pop("bus1")]
        others += filter(None, (row.pop(f"bus{port}", "") for port in range(2, 10)))
        works = folder.is_active(row, place)
        one_way = kind == "link" and model.number(row.get("p_min_pu"), "p_min_pu", place, 0.0) >= 0
        own: dict[str, object] = {"link_name": name, "one_way": one_way}
        own |= {"length (km)" if key == "length" else key: cell for key, cell in row.items()}
        own.pop("active", None)
        for other in others:
            model.link(kind, (first, other), own, place, in_service=works)
        count += one_way and works
    return count


def _can_produce(row: Row, place: str, model: ModelBuilder) -> bool:
    def number(key: str, default: float) -> float:
        return model.number(row.get(key), key, place, default)

    if vocabulary.key(row.get("carrier", "")) in _SHEDDING:
        return False
    is_planned = model.truth(row.get("p_nom_extendable"), "p_nom_extendable", place, False)
    size = max(number("p_nom", float("p_nom" not in row)), number("p_nom_opt", float(is_planned)))
    return size > 0 and number("p_max_pu", 1.0) > 0 and number("sign", 1.0) > 0

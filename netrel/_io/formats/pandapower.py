"""pandapower networks, saved as JSON or live. The classes that a file names are never loaded."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import combinations
from typing import Any

from netrel._io.formats.frames import frame_columns, is_frame
from netrel._io.formats.json_text import parse_json
from netrel._io.formats.models import ModelBuilder
from netrel._io.source import Source

Row = dict[str, Any]

# An element with three buses joins each two of them, as in pandapower's own graph.
_BRANCHES = {
    **dict.fromkeys(("line", "impedance", "tcsc", "dcline"), ("from_bus", "to_bus")),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
    "line_dc": ("from_bus_dc", "to_bus_dc"),
    "vsc": ("bus", "bus_dc"),
    **dict.fromkeys(
        ("b2b_vsc", "vsc_stacked", "vsc_bipolar"), ("bus", "bus_dc_plus", "bus_dc_minus")
    ),
}
_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_POWERS = {"load": ("p",), "asymmetric_load": ("p_a", "p_b", "p_c")}
_APPLIED = ("name", "in_service", "geo", "closed", "et", "element", "bus")


def is_pandapower(net: Any) -> bool:
    if not isinstance(net, Mapping):
        return False
    inner = net.get("_object")
    buses = (inner if isinstance(inner, dict) else net).get("bus")
    is_saved = isinstance(buses, dict) and "_object" in buses
    return net.get("_class") == "pandapowerNet" or is_saved or is_frame(buses)


def read_pandapower(net: Any, file: str) -> Source:
    tables = _Tables(net, ModelBuilder(file, "pandapower"))
    model = tables.model
    places = {index: row for index, row, _ in tables.rows("bus_geodata")}
    for kind in "bus", "bus_dc":
        for index, row, place in tables.rows(kind):
            own = {"name": row.get("name"), **_unapplied(row, ()), **_position(row.get("geo"))}
            if kind == "bus" and index in places:
                own |= {axis: places[index].get(axis) for axis in "xy"}
            model.node(_bus(index, kind), own, place, tables.in_service(row, place))
    _add_links(tables)
    _add_loads(tables)
    _add_sources(tables)
    return model.finish(circuits="parallel")


class _Tables:
    def __init__(self, net: Any, model: ModelBuilder) -> None:
        self.model = model
        self._net = self._content(net) if "_object" in net else net
        if not isinstance(self._net, Mapping) or "bus" not in self._net:
            raise model.graph.error(None, "it has no table of buses; save it with to_json")

    def rows(self, kind: str) -> Iterator[tuple[str, Row, str]]:
        """Yield the index and the values of each element, and its name for messages."""
        if (table := self._net.get(kind)) is None:
            return
        try:
            rows = self._records(table)
        except (KeyError, TypeError, ValueError, AttributeError):
            raise self.model.graph.error(kind, "the table is damaged; save it again") from None
        for index, row in rows:
            yield _bus(index), row, f"{kind} {_bus(index)}"

    def working(self, kind: str) -> Iterator[tuple[Row, str]]:
        return ((row, place) for _, row, place in self.rows(kind) if self.in_service(row, place))

    def in_service(self, row: Row, place: str) -> bool:
        return self.model.truth(row.get("in_service"), "in_service", place)

    def power(self, row: Row, stem: str, place: str, default: float = 0.0) -> float:
        """Return an element's power in MW. Before pandapower 2, powers were saved in kW."""
        if f"{stem}_kw" in row:
            return self.model.number(row[f"{stem}_kw"], f"{stem}_kw", place, 1e3 * default) / 1e3
        return self.model.number(row.get(f"{stem}_mw"), f"{stem}_mw", place, default)

    def _content(self, saved: Any) -> Any:
        content = saved["_object"]
        return parse_json(content, self.model.graph.file) if isinstance(content, str) else content

    def _records(self, table: Any) -> list[tuple[Any, Row]]:
        if is_frame(table):
            names, index = list(map(str, table.columns)), table.index
            data: Any = zip(*frame_columns(table), strict=True)
        elif (content := self._content(table)).keys() >= {"columns", "index", "data"}:
            names, index, data = content["columns"], content["index"], content["data"]
        else:
            by_row: dict[str, Row] = {}
            for name, column in content.items():
                for key, value in column.items():
                    by_row.setdefault(key, {})[name] = value
            return list(by_row.items())
        rows = (dict(zip(map(str, names), row, strict=True)) for row in data)
        return list(zip(index, rows, strict=True))


def _bus(index: object, column: str = "") -> str:
    """Return the node's name for the index of a bus.

    A column of indices turns to floats once it has had a gap. DC buses count on their own.
    """
    return "dc " * ("bus_dc" in column) + str(index).removesuffix(".0")


def _unapplied(row: Row, ends: tuple[str, ...]) -> Row:
    return {key: value for key, value in row.items() if key not in _APPLIED and key not in ends}


def _position(geo: Any) -> Row:
    with suppress(KeyError, TypeError, ValueError, RecursionError):
        point = json.loads(geo) if isinstance(geo, str) else geo
        return dict(zip("xy", point["coordinates"], strict=False))
    return {}


def _add_links(tables: _Tables) -> None:
    model = tables.model

    def attributes(row: Row, ends: tuple[str, ...], place: str) -> Row:
        return {"link_name": str(row.get("name") or place), **_unapplied(row, ends)}

    couplers = []
    opened: dict[tuple[str, str], set[str]] = {}  # the buses at which each element is cut off
    for _, row, place in tables.rows("switch"):
        is_open = not model.truth(row.get("closed"), "closed", place)
        bus, element, kind = _bus(row.get("bus")), _bus(row.get("element")), str(row.get("et"))
        if kind == "b":
            couplers.append(((bus, element), row, place, is_open))
        elif kind not in _SWITCHED:
            raise model.graph.error(place, f"et is {kind!r}; write b, l, t or t3")
        elif is_open:
            opened.setdefault((_SWITCHED[kind], element), set()).add(bus)
    for kind, columns in _BRANCHES.items():
        for index, row, place in tables.rows(kind):
            own, works = attributes(row, columns, place), tables.in_service(row, place)
            for ends in combinations([_bus(row.get(column), column) for column in columns], 2):
                is_off = not opened.get((kind, index), set()).isdisjoint(ends)
                model.link(kind, ends, own, place, in_service=works, is_off=is_off)
    for ends, row, place, is_open in couplers:
        own, works = attributes(row, (), place), tables.in_service(row, place)
        model.link("switch", ends, own, place, in_service=works, is_off=is_open)


def _add_loads(tables: _Tables) -> None:
    for kind, stems in _POWERS.items():
        for row, place in tables.working(kind):
            power = sum(tables.power(row, stem, place) for stem in stems)
            scaling = tables.model.number(row.get("scaling"), "scaling", place, 1.0)
            tables.model.load(_bus(row.get("bus")), power * scaling, place)


def _add_sources(tables: _Tables) -> None:
    """Add the buses of external grids, and of generators that can produce, as sources.

    A static generator follows the grid and cannot hold up an island, unless it is dispatched.
    """
    model = tables.model
    for kind in "ext_grid", "gen", "sgen":
        for row, place in tables.working(kind):
            if kind == "sgen" and not model.truth(
                row.get("controllable"), "controllable", place, False
            ):
                continue
            is_slack = kind == "ext_grid" or model.truth(row.get("slack"), "slack", place, False)
            if "p_kw" in row:  # generation was negative then
                most = -tables.power(row, "min_p", place, tables.power(row, "p", place))
            else:
                most = tables.power(row, "max_p", place, tables.power(row, "p", place, 1.0))
            if is_slack or most > 0:
                model.source(_bus(row.get("bus")), place)

"""GeoJSON. Each line is a link, joined to others by its named ends or else by equal coordinates."""

from __future__ import annotations

import math
import re
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from netrel._common.values import node_name
from netrel._io import names
from netrel._io.formats.json_text import Record, name_of
from netrel._io.formats.node_link import end_keys
from netrel._io.geography import great_circles
from netrel._io.options import ReadOptions
from netrel._io.quantities import vocabulary
from netrel._io.source import GraphBuilder, Source
from netrel._io.text import shown

Point = tuple[float, float]

_DEGREES = re.compile(r"CRS84|\b(?:4326|4258|4269|4283)\b")


class _Feature(NamedTuple):
    place: str
    properties: Record
    parts: list[list[Point]]


def is_geojson(document: Any) -> bool:
    kinds = ("FeatureCollection", "Feature")
    return isinstance(document, dict) and document.get("type") in kinds and not (
        document.keys() & {"links", "edges"}
    )  # fmt: skip


def read_geojson(document: Record, file: str, settings: ReadOptions) -> Source:
    graph = GraphBuilder(file, "GeoJSON")
    lines, points = _features(document, graph)
    keys = list(dict.fromkeys(chain.from_iterable(line.properties for line in lines)))
    named = end_keys(keys, settings)
    if settings.from_column and not named:
        problem = f"its lines have the properties {', '.join(map(shown, keys[:20])) or 'none'}"
        raise graph.error(None, f"{problem}; give two of them, or no --from-column and --to-column")
    if named and not settings.from_column and _contradict(lines, named):
        named = None
    if named:
        ends = [_end_name(line, key, graph) for line in lines for key in named]
        sites = _points_by_name(points, set(ends))
    else:
        lines = _single_lines(lines, graph)
        ends, sites = _ends_by_position(lines, points)
        graph.notes += _near_misses(lines, graph)
    places = dict(zip(ends[::-1], [x for line in lines for x in _tips(line)][::-1], strict=True))
    places |= {name: site.parts[0][0] for name, site in sites.items()}
    is_degrees = not document.get("crs") or _DEGREES.search(str(document["crs"]))
    on_earth = is_degrees and all(
        abs(x) <= 360 and abs(y) <= 90 for x, y in filter(None, places.values())
    )
    axes = ("longitude", "latitude") if on_earth else ("x", "y")
    for name in dict.fromkeys(ends):
        own = sites[name].properties if name in sites else {}
        graph.node(name, own | dict(zip(axes, places[name] or (), strict=False)))
    length = "geometry_km" if "length" in map(vocabulary.meaning, keys) else "length_km"
    lengths = _lengths(lines) if on_earth else [None] * len(lines)
    for at, (line, km) in enumerate(zip(lines, lengths, strict=True)):
        own = {key: value for key, value in line.properties.items() if key not in (named or ())}
        graph.link(ends[2 * at], ends[2 * at + 1], own if km is None else own | {length: km})
    used = {site.place for site in sites.values()}
    if stray := [point for point in points if point.place not in used]:
        problem = f"no line ends at this point, so it is no node ({len(stray):,} such in all)"
        graph.note(stray[0].place, f"{problem}; end a line there, or delete it")
    source = graph.finish()
    source.directed = None
    source.layout["joined by"] = " and ".join(named) if named else "coordinates"
    source.notes += names.doubts(source.nodes, file) if named else []
    return source


def _features(document: Record, graph: GraphBuilder) -> tuple[list[_Feature], list[_Feature]]:
    """Return the lines, and the points. A feature with no geometry may be a line by its ends."""
    lines, points = [], []
    features: Any = [document] if document["type"] == "Feature" else document.get("features")
    feature: Any
    for number, feature in enumerate(features if isinstance(features, list) else [None], 1):
        place = f"feature {number}"
        try:
            own = {"id": feature["id"]} if "id" in feature else {}
            own |= feature.get("properties") or {}
            geometry = feature["geometry"] or {"type": "MultiLineString", "coordinates": []}
            for shape in geometry.get("geometries", [geometry]):
                kind, given = shape["type"].lower(), shape["coordinates"]
                if kind == "point":
                    points.append(_Feature(place, own, [[_point(given)]]))
                elif kind in ("linestring", "multilinestring"):
                    parts = [given] if kind == "linestring" else given
                    lines.append(_Feature(place, own, [list(map(_point, x)) for x in parts if x]))
                elif kind not in ("multipoint", "polygon", "multipolygon"):
                    raise ValueError(kind)
        except (AttributeError, LookupError, TypeError, ValueError, OverflowError):
            raise graph.error(
                place, "its geometry is missing or damaged; export it again"
            ) from None
    if not lines:
        raise graph.error(None, "it has no LineString; give the layer that holds the lines")
    return lines, points


def _point(position: list[Any]) -> Point:
    x, y = (float(value) + 0.0 for value in position[:2])
    if not math.isfinite(x + y):
        raise ValueError(position)
    return x, y


def _tips(line: _Feature) -> tuple[Point | None, Point | None]:
    return (line.parts[0][0], line.parts[-1][-1]) if line.parts else (None, None)


def _end_name(line: _Feature, key: str, graph: GraphBuilder) -> str:
    if not (name := (name_of(line.properties.get(key)) or "").strip()):
        raise graph.error(line.place, f"{key} is empty, but a link needs two ends; fill it in")
    return node_name(name)


def _contradict(lines: list[_Feature], keys: tuple[str, str]) -> bool:
    """Whether the lines that meet mostly share no name, as when start and end are dates."""
    met: dict[Point, set[str | None]] = {}
    agree = []
    for line in lines:
        own = {name_of(line.properties.get(key)) for key in keys} - {None, ""}
        for tip in set(filter(None, _tips(line))):
            if (other := met.setdefault(tip, own)) is not own:
                agree.append(not own.isdisjoint(other))
    firsts, seconds = ({name_of(line.properties.get(key)) for line in lines} for key in keys)
    is_constant = len(firsts) == len(seconds) == 1 and len(met) > 2
    return is_constant or 2 * sum(agree) < len(agree)


def _points_by_name(points: list[_Feature], ends: set[str]) -> dict[str, _Feature]:
    """Return the points by the property that most ends are values of."""
    keys = list(dict.fromkeys(chain.from_iterable(point.properties for point in points)))[:50]
    keys.sort(key=lambda key: vocabulary.key(key) not in vocabulary.NODE_IDS)
    tables = ({node_name(name_of(x.properties.get(key))): x for x in points} for key in keys)
    known = ({name: x for name, x in table.items() if name in ends} for table in tables)
    return max(known, key=len, default={})


def _single_lines(lines: list[_Feature], graph: GraphBuilder) -> list[_Feature]:
    """Split each feature into links, wherever a part does not go on from the part before."""
    single: list[_Feature] = []
    for line in lines:
        if not line.parts:
            problem = "it has no coordinates; delete it, or give --from-column and --to-column"
            raise graph.error(line.place, problem)
        for at, part in enumerate(line.parts):
            if at and part[0] == line.parts[at - 1][-1]:
                single[-1].parts.append(part)
            else:
                single.append(line._replace(parts=[part]))
    return single


def _ends_by_position(
    lines: list[_Feature], points: list[_Feature]
) -> tuple[list[str], dict[str, _Feature]]:
    """Return the names of the lines' ends, and the point features that lie on them.

    A node has the id or name of the point that lies there, or else its coordinates.
    """
    tips = [tip for line in lines for tip in _tips(line) if tip]
    name_at = {tip: " ".join(repr(x).removesuffix(".0") for x in tip) for tip in tips}
    sites = {point.parts[0][0]: point for point in points if point.parts[0][0] in name_at}
    keys = {vocabulary.key(key): key for site in sites.values() for key in site.properties}
    for key in (keys[key] for key in vocabulary.NODE_IDS if key in keys):
        ids = {tip: node_name(name_of(x.properties.get(key)) or "") for tip, x in sites.items()}
        if len(set(ids.values()) - {"", *name_at.values()}) == len(sites):
            name_at |= ids
            break
    return [name_at[tip] for tip in tips], {name_at[tip]: site for tip, site in sites.items()}


def _near_misses(lines: list[_Feature], graph: GraphBuilder) -> list[str]:
    """Note an end that lies along another line, or all but at another end."""
    owners = {tip: line for line in lines for tip in _tips(line) if tip}
    for line in lines:
        for point in chain.from_iterable(line.parts):
            if point in owners and point not in _tips(line):
                problem = f"{owners[point].place} ends on it at {point}, where they were not joined"
                return [str(graph.error(line.place, f"{problem}; if they meet, split it there"))]
    for shift in 0, 0.5:  # two grids, since a pair may straddle a line of one
        cells: dict[Point, Point] = {}
        for x, y in owners:
            cell = (x * 1e5 + shift) // 1, (y * 1e5 + shift) // 1
            if (other := cells.setdefault(cell, (x, y))) != (x, y):
                problem = f"its end {(x, y)} is beside {other}, but they were read as two nodes"
                return [str(graph.error(owners[x, y].place, f"{problem}; snap them if they meet"))]
    return []


def _lengths(lines: list[_Feature]) -> list[float | None]:
    steps = [
        (at, *part[step], *part[step + 1])
        for at, line in enumerate(lines)
        for part in line.parts
        for step in range(len(part) - 1)
    ]
    table = np.array(steps).reshape(-1, 5)
    km = great_circles(table[:, 1:].reshape(-1, 2, 2))
    totals = np.bincount(table[:, 0].astype(int), km, len(lines)).tolist()
    return [total if line.parts else None for line, total in zip(lines, totals, strict=True)]

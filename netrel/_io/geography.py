"""Where nodes are, and how far apart."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from netrel._ext.arrays import Floats
from netrel._io.quantities import numerals, vocabulary
from netrel._io.quantities.columns import Columns
from netrel._io.source import Source
from netrel._io.text import shown
from netrel.errors import InputError

_EARTH_RADIUS_KM = 6371.0088  # the mean radius
_PLANE_FORMATS = ("built-in", "Graphviz DOT", "Pajek", "SteinLib STP")


class Places(NamedTuple):
    coordinates: Floats  # (x, y) or (longitude, latitude), NaN where unknown
    on_earth: bool  # whether the names say that these are degrees


def places_in(nodes: Columns) -> Places | None:
    for xs, ys in (vocabulary.LONGITUDES, vocabulary.LATITUDES), (("x",), ("y",)):
        x, y = nodes.first_of(xs), nodes.first_of(ys)
        if x is not None and y is not None:
            return _places(list(zip(nodes.cells(x), nodes.cells(y), strict=True)), xs != ("x",))
    if (column := nodes.first_of(["pos", "position"])) is None:
        return None
    parts = (re.findall(r"[^\s,()\[\]|]+", cell) for cell in nodes.cells(column))
    return _places([(part[0], part[1]) if len(part) == 2 else ("", "") for part in parts], False)


def _places(cells: list[tuple[str, str]], on_earth: bool) -> Places | None:
    coordinates = np.array([[numerals.loose_float(cell) for cell in pair] for pair in cells])
    known = np.isfinite(coordinates)
    return Places(np.where(known, coordinates, np.nan), on_earth) if known.any() else None


def in_degrees(source: Source, places: Places | None) -> bool | None:
    """Whether the coordinates are longitude and latitude, or None if the file leaves it open."""
    if places is not None and places.on_earth:
        return True
    if places is not None and source.format == "EPANET":  # no water network spans two degrees
        known = places.coordinates[np.isfinite(places.coordinates).all(axis=1)]
        return False if len(known) and np.ptp(known, axis=0).max() > 2 else None
    return False if source.format in _PLANE_FORMATS else None


def link_lengths(source: Source, places: Places | None) -> Floats:
    """Return each link's great-circle length in km, or NaN if an end has no coordinates."""
    if places is None:
        raise InputError(
            f"the nodes of {source.file} have no longitude and latitude; give them in a "
            "--node-table, or give --length-km a column"
        )
    if len(off := np.flatnonzero((np.abs(places.coordinates) > (360, 90)).any(axis=1))):
        raise InputError(
            f"{source.file}: node {shown(source.nodes[off[0]])} is at "
            f"{tuple(places.coordinates[off[0]].tolist())}, which is no longitude and latitude; "
            "give --length-km a column"
        )
    if not places.on_earth:
        source.notes.append(f"x and y in {source.file} were taken as longitude and latitude")
    return great_circles(places.coordinates[source.ends])


def great_circles(pairs: Floats) -> Floats:
    """Return the distance in km within each pair of (longitude, latitude)."""
    longitude, latitude = np.radians(pairs).T
    haversine = np.sin((latitude[1] - latitude[0]) / 2) ** 2
    haversine += np.cos(latitude).prod(axis=0) * np.sin((longitude[1] - longitude[0]) / 2) ** 2
    lengths: Floats = 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
    return lengths

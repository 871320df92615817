"""Which of the formats that are written in JSON a document has."""

from __future__ import annotations

from netrel._common.network_fields import MAX_LINKS
from netrel._io import limits
from netrel._io.formats.geojson import is_geojson, read_geojson
from netrel._io.formats.gnpy import is_gnpy, read_gnpy
from netrel._io.formats.json_text import parse_json
from netrel._io.formats.node_link import read_node_link
from netrel._io.formats.pandapower import is_pandapower, read_pandapower
from netrel._io.options import ReadOptions
from netrel._io.source import Source
from netrel.errors import InputError


def read_json(text: str, file: str, settings: ReadOptions) -> Source:
    for mark in '"target"', '"LineString"':
        limits.check_count(text.count(mark), MAX_LINKS, "links", file)
    try:
        document = parse_json(text, file)
        if is_pandapower(document):
            return read_pandapower(document, file)
        if is_geojson(document):
            return read_geojson(document, file, settings)
        if is_gnpy(document):
            return read_gnpy(document, file)
        return read_node_link(document, file, settings)
    except RecursionError:
        raise InputError(f"{file}: the JSON is nested too deeply") from None

"""Which format a file has. Its content decides, and its suffix only where that says nothing."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from netrel._io.formats import edge_dicts
from netrel._io.formats.dot import read_dot
from netrel._io.formats.epanet import read_epanet
from netrel._io.formats.gml import read_gml
from netrel._io.formats.graphml import read_graphml
from netrel._io.formats.json_kinds import read_json
from netrel._io.formats.lemon import read_lgf
from netrel._io.formats.matpower import read_matpower
from netrel._io.formats.matrix_market import read_matrix_market
from netrel._io.formats.pajek import read_pajek
from netrel._io.formats.pypsa import lone_table, read_pypsa
from netrel._io.formats.relnet import read_relnet
from netrel._io.formats.sndlib import read_sndlib_native, read_sndlib_xml
from netrel._io.formats.steinlib import read_stp
from netrel._io.formats.tntp import read_tntp
from netrel._io.options import ReadOptions
from netrel._io.source import Source
from netrel._io.tables.header import header_fit
from netrel._io.tables.links import read_table, read_text_table
from netrel._io.tables.workbook import ZIP, workbook_grid
from netrel._io.text import decode, foreign, read_bytes, refuse_binary, told_with
from netrel.errors import InputError

Reader = Callable[[str, str], Source]  # from a text and its file's name


class Format(NamedTuple):
    read: Reader
    signature: str | None = None  # a pattern for the start of the text, in either case
    suffixes: tuple[str, ...] = ()
    xml_root: str | None = None


_COMMENTS = r"(?:\s++|(?:[#%;]|//)[^\n]*+|/\*(?s:.*?)\*/)*+"
_FOREIGN = {
    "a DIMACS": r"(?:\s++|c\b.*+)*+p[ \t]+(?:edges?|col|sp|max|min|asn|tw|cnf)[ \t]+\d+[ \t]+\d",
    "a UCINET": r"\s*dl[\s,]+n\s*=",
    "a LEDA": _COMMENTS + r"LEDA\.GRAPH",
    "a TSPLIB": r"\s*NAME\s*:.*\n(?:.*\n){0,5}?DIMENSION\s*:",
    "a Tulip": r"\s*\(tlp\b",
    "a Git LFS pointer": r"version https://git-lfs",
}
_FOREIGN_SUFFIXES = {
    ".dimacs": "a DIMACS",
    ".adjlist": "an adjacency list",
    ".metis": "a METIS",
    ".graph": "a METIS",
    ".tgf": "a Trivial Graph Format",
    ".lgl": "an LGL",
    ".g6": "a graph6",
    ".raw": "a PSS/E",
    ".yaml": "a YAML",
    ".yml": "a YAML",
    ".toml": "a TOML",
}
_SNDLIB = r"\s*\?SNDlib|" + _COMMENTS + r"(?:META|NODES)\s*\(\s*\n"
_STP = _COMMENTS + r"(?:33D32945|SECTION\s+(?:Comment|Graph)\s*\n)"
_GML = rf'{_COMMENTS}(?:\w+[ \t]+(?:"[^"]*+"|\S++){_COMMENTS}){{0,9}}graph\s*\['
_EPANET = _COMMENTS + r"\[(?:TITLE|JUNCTIONS|RESERVOIRS|TANKS|PIPES|PUMPS|VALVES|OPTIONS)\]"
_MATPOWER = _COMMENTS + r"(?:function\s+(?:\[[^\]]*\]|\w+)\s*=|mpc\.\w+\s*=)"
_DOT = _COMMENTS + r'(?:strict\s+)?(?:di)?graph\b\s*(?:"[^"]*"|\w+)?' + _COMMENTS + r"\{"
_JSON = r'(?:\s++|//[^\n]*+|/\*(?s:.*?)\*/)*+(?:\{\s*["}/]|\[\s*[\[{])'
_TNTP = r"(?:\s++|~.*+)*+<(?:NUMBER OF|FIRST THRU) \w+>"
_RELNET = r"(?:\s++|c\b.*+)*+p[ \t]+g[ \t]*\n(?:\s++|c\b.*+)*+(?:T[ \t]|e(?:[ \t]+\S+){3})"
_XML_ROOT = re.compile(
    r"\s*(?:<\?.*?\?>\s*|<!--.*?-->\s*)*+<(?:!DOCTYPE\s+|\w+:)?(\w+)[\s>/\[]", re.S
)
_HEAD = 100_000


def _formats(settings: ReadOptions) -> tuple[Format, ...]:
    """Return the formats in order: the first whose signature matches reads the file."""
    return (
        Format(read_sndlib_native, _SNDLIB),
        Format(read_sndlib_xml, xml_root="network"),
        Format(read_stp, _STP, (".stp",)),
        Format(read_gml, _GML, (".gml",)),
        Format(read_graphml, suffixes=(".graphml", ".xml"), xml_root="graphml"),
        Format(partial(read_json, settings=settings), _JSON, (".json", ".geojson")),
        Format(read_epanet, _EPANET, (".inp",)),
        Format(read_matpower, _MATPOWER, (".m",)),
        Format(read_dot, _DOT, (".dot", ".gv")),
        Format(read_pajek, _COMMENTS + r"\*(?:vertices|network|edges|arcs)\b", (".paj",)),
        Format(read_matrix_market, r"\s*%%?MatrixMarket", (".mtx",)),
        Format(read_tntp, _TNTP, (".tntp",)),
        Format(read_lgf, _COMMENTS + r"@(?:red_|blue_)?nodes\b[^\n,;]*\n", (".lgf",)),
        Format(read_relnet, _RELNET),
        Format(edge_dicts.read_edge_dicts, _COMMENTS + edge_dicts.LINE.pattern + r"(?m:$)"),
    )


def read_file(path: Path, settings: ReadOptions) -> Source:
    if os.path.isdir(path):
        return read_pypsa(path, settings)
    data, file = read_bytes(path), path.name
    if data.startswith(ZIP):
        fit = partial(header_fit, settings=settings)
        return read_table(workbook_grid(data, file, settings.sheet, fit), settings)
    refuse_binary(data, file)
    text, encoding, notes = decode(data, file, settings.encoding)
    del data
    with told_with(notes):  # a doubtful encoding
        source = _reader(text[:_HEAD], file, settings)(text, file)
    source.layout["encoding"] = encoding
    source.notes += notes + lone_table(path, source)
    return source


def _reader(head: str, file: str, settings: ReadOptions) -> Reader:
    """Return the reader for a text that starts with `head`."""
    if not head.strip() and len(head) < _HEAD:
        raise InputError(f"{file} is empty")
    suffix = Path(file.lower().removesuffix(".gz")).suffix
    formats = _formats(settings)
    if (root := _XML_ROOT.match(head)) and not re.match(_TNTP, head, re.IGNORECASE):
        for each in formats:
            if each.xml_root == root[1]:
                return each.read
        if "<!ENTITY" in head:
            return read_graphml  # which refuses entities, whatever the document
        raise foreign(
            file, {"gexf": "a GEXF", "html": "an HTML"}.get(root[1], f"a <{root[1]}> XML")
        )
    for kind, pattern in _FOREIGN.items():
        if re.match(pattern, head, re.IGNORECASE):
            raise foreign(file, kind)
    for each in formats:
        if each.signature and re.match(each.signature, head, re.IGNORECASE):
            return each.read
    if suffix in _FOREIGN_SUFFIXES:
        raise foreign(file, f"by its suffix {_FOREIGN_SUFFIXES[suffix]}")
    if head.lstrip().startswith("<?"):
        return read_graphml
    read_as_table = partial(read_text_table, settings=settings)
    return next((each.read for each in formats if suffix in each.suffixes), read_as_table)

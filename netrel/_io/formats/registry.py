"""Which format a file has. Its content decides, and its suffix only where that says nothing."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from netrel._io.formats import edge_dicts
from netrel._io.formats.gml import read_gml
from netrel._io.formats.graphml import read_graphml
from netrel._io.formats.node_link import read_node_link
from netrel._io.formats.sndlib import read_sndlib_native, read_sndlib_xml
from netrel._io.formats.steinlib import read_stp
from netrel._io.options import ReadOptions
from netrel._io.source import Source
from netrel._io.tables.delimited import number_delimiter, text_grid
from netrel._io.tables.grid import Grid
from netrel._io.tables.header import names_ends
from netrel._io.tables.links import read_table
from netrel._io.tables.workbook import workbook_grid
from netrel._io.text import decode, read_bytes
from netrel.errors import InputError

Reader = Callable[[str, str], Source]  # from a text and its file's name


class Format(NamedTuple):
    read: Reader
    signature: str | None = None  # a pattern for the start of the text, in either case
    suffixes: tuple[str, ...] = ()
    xml_root: str | None = None


_ZIP = b"PK\x03\x04"
_BINARY = {
    b"\xd0\xcf\x11\xe0": "an old (xls) or encrypted Excel",
    b"%PDF-": "a PDF",
    b"BZh91AY": "a bzip2",
    b"\xfd7zXZ": "an xz",
    b"\x28\xb5\x2f\xfd": "a Zstandard",
    b"\x80\x04\x95": "a pickle",
    b"\x80\x05\x95": "a pickle",
    b"PAR1\x15": "a Parquet",
    b"SQLite format 3": "an SQLite",
}
_COMMENTS = r"(?:\s++|(?:[#%;]|//)[^\n]*+|/\*(?s:.*?)\*/)*+"
_FOREIGN = {
    "an EPANET": _COMMENTS + r"\[(?:TITLE|JUNCTIONS|RESERVOIRS|TANKS|PIPES|OPTIONS)\]",
    "a Pajek": _COMMENTS + r"\*(?:vertices|network|edges|arcs)\b",
    "a DIMACS": r"(?:\s++|c\b.*+)*+p[ \t]+(?:edges?|col|sp|max|min|asn|tw|cnf)[ \t]+\d+[ \t]+\d",
    "a Matrix Market": r"\s*%%MatrixMarket",
    "a Graphviz": _COMMENTS + r'(?:strict\s+)?(?:di)?graph\b\s*(?:"[^"]*"|\w+)?\s*\{',
    "a MATPOWER": _COMMENTS + r"function\s+\S+\s*=",
    "a UCINET": r"\s*dl[\s,]+n\s*=",
    "a LEDA": _COMMENTS + r"LEDA\.GRAPH",
    "a TSPLIB": r"\s*NAME\s*:.*\n(?:.*\n){0,5}?DIMENSION\s*:",
    "a Tulip": r"\s*\(tlp\b",
    "a Git LFS pointer": r"version https://git-lfs",
}
_FOREIGN_SUFFIXES = {
    ".inp": "an EPANET",
    ".paj": "a Pajek",
    ".dimacs": "a DIMACS",
    ".mtx": "a Matrix Market",
    ".dot": "a Graphviz",
    ".gv": "a Graphviz",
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
# The first whose signature matches reads the file.
_FORMATS = (
    Format(read_sndlib_native, _SNDLIB),
    Format(read_sndlib_xml, xml_root="network"),
    Format(read_stp, _STP, (".stp",)),
    Format(read_gml, _GML, (".gml",)),
    Format(read_graphml, suffixes=(".graphml", ".xml"), xml_root="graphml"),
    Format(read_node_link, r'\s*(?:\{\s*["}]|\[\s*[\[{])', (".json",)),
    Format(edge_dicts.read_edge_dicts, _COMMENTS + edge_dicts.LINE.pattern + r"(?m:$)"),
)
_XML_ROOT = re.compile(
    r"\s*(?:<\?.*?\?>\s*|<!--.*?-->\s*)*+<(?:!DOCTYPE\s+|\w+:)?(\w+)[\s>/\[]", re.S
)
_HEAD = 100_000


def read_file(path: Path, settings: ReadOptions) -> Source:
    data, file = read_bytes(path), path.name
    if data.startswith(_ZIP):
        grid = workbook_grid(data, file, settings.sheet, lambda row: names_ends(row, settings))
        return read_table(grid, settings)
    _refuse_binary(data, file)
    text, encoding, notes = decode(data, file, settings.encoding)
    del data
    if reader := _reader(text[:_HEAD], file):
        source = reader(text, file)
    else:
        source = read_table(text_grid(text, file, settings.delimiter), settings)
    source.layout["encoding"] = encoding
    source.notes += notes
    return source


def grid_of(
    data: bytes,
    file: str,
    encoding: str | None,
    is_header: Callable[[list[str]], bool],
    *,
    of_numbers: bool = False,
) -> Grid:
    """Return the rows of a table other than the links. `is_header` tells its sheet from others."""
    if data.startswith(_ZIP):
        return workbook_grid(data, file, None, is_header)
    _refuse_binary(data, file)
    text = decode(data, file, encoding).text
    return text_grid(text, file, number_delimiter(text) if of_numbers else None)


def _refusal(file: str, kind: str) -> InputError:
    return InputError(
        f"{file} is {kind} file, which netrel does not read; convert it to CSV, xlsx, GML, "
        "GraphML or node-link JSON"
    )


def _refuse_binary(data: bytes, file: str) -> None:
    for magic, kind in _BINARY.items():
        if data.startswith(magic):
            raise _refusal(file, kind)


def _reader(head: str, file: str) -> Reader | None:
    """Return the reader for a text that starts with `head`, or None for a table."""
    if not head.strip() and len(head) < _HEAD:
        raise InputError(f"{file} is empty")
    suffix = Path(file.lower().removesuffix(".gz")).suffix
    if root := _XML_ROOT.match(head):
        for each in _FORMATS:
            if each.xml_root == root[1]:
                return each.read
        if "<!ENTITY" in head:
            return read_graphml  # which refuses entities, whatever the document
        raise _refusal(
            file, {"gexf": "a GEXF", "html": "an HTML"}.get(root[1], f"a <{root[1]}> XML")
        )
    for kind, pattern in _FOREIGN.items():
        if re.match(pattern, head, re.IGNORECASE):
            raise _refusal(file, kind)
    for each in _FORMATS:
        if each.signature and re.match(each.signature, head, re.IGNORECASE):
            return each.read
    if suffix in _FOREIGN_SUFFIXES:
        raise _refusal(file, f"by its suffix {_FOREIGN_SUFFIXES[suffix]}")
    if head.lstrip().startswith("<?"):
        return read_graphml
    return next((each.read for each in _FORMATS if suffix in each.suffixes), None)

"""MATPOWER cases. Their matrices are read as written, and no code in them is run."""

from __future__ import annotations

import re
from collections.abc import Iterator

from netrel._io.formats.models import ModelBuilder
from netrel._io.source import Source
from netrel._io.text import shown

Rows = list[tuple[int, list[str]]]

_COMMENT = re.compile(r"""('[^'\n]*+'|"[^"\n]*+")|[%#][^\n]*+|(\.\.\.)[^\n]*+""")
_BLOCK_MARK = re.compile(r"^[ \t]*+%([{}])[ \t]*+$", re.MULTILINE)
_ASSIGNMENT = re.compile(
    r"(?:^|[;,])[ \t]*+(?:\w++\.)?(\w++)[ \t]*+(\([^=\n]{0,300})?=(?!=)(?:\s|\.\.\.)*+([\[{]?)",
    re.MULTILINE,
)
_MATRIX_END = re.compile(r"""(?:[^\]}'"]++|'[^'\n]*+'|"[^"\n]*+")*+[\]}][ \t]*+([^;,\n]?)""")
_LEAST_COLUMNS = {"bus": 3, "gen": 9, "branch": 11, "dcline": 3, "switch": 7}
_BRANCH_COLUMNS = ("r", "x", "b", "rate_a", "rate_b", "rate_c", "ratio", "angle")
_DC_GRIDS = ("branchdc", "dcbranch")
# Code may set these columns without changing the links or the sources.
_HARMLESS = re.compile(
    "BR_[RXB]|RATE_[ABC]|TAP|SHIFT|ANGM..|[PQ][DG]|[GB]S|V[MAG]|[QV]MAX|[PQV]MIN|BASE_KV|MBASE|"
    "ZONE|BUS_AREA"
)
_HARMLESS_NUMBERS = {"bus": range(3, 14), "gen": range(2, 8), "branch": range(3, 11)}
_SAVE = "netrel runs no code, so load the case in MATPOWER and write it with savecase"


def read_matpower(text: str, file: str) -> Source:
    model = ModelBuilder(file, "MATPOWER")
    bodies = _bodies(_without_comments(text), model)
    if not {"bus", "branch"} <= bodies.keys():
        raise model.graph.error(None, f"it lacks the matrix mpc.bus or mpc.branch; {_SAVE}")
    tables = {name: _rows(name, *bodies.get(name, (0, "")), model) for name in _LEAST_COLUMNS}

    def bus(word: str, line: int) -> str:
        number = model.number(word, "a bus number", line)
        return str(int(number)) if number.is_integer() else word

    names = re.findall(r"'((?:[^'\n]|'')*)'", bodies.get("bus_name", (0, ""))[1])
    for at, (line, row) in enumerate(tables["bus"]):
        own = {"name": names[at].replace("''", "'")} if len(names) == len(tables["bus"]) else {}
        model.node(bus(row[0], line), own, line, model.number(row[1], "the bus type", line) != 4)
        model.load(bus(row[0], line), model.number(row[2], "Pd", line), line)
    for line, row in tables["gen"]:
        if model.number(row[7], "the status", line) > 0 and model.number(row[8], "Pmax", line) > 0:
            model.source(bus(row[0], line), line)
    for kind, status in ("branch", 10), ("dcline", 2), ("switch", 6):
        for line, row in tables[kind]:
            model.link(
                kind,
                (bus(row[0], line), bus(row[1], line)),
                dict(zip(_BRANCH_COLUMNS, row[2:], strict=False)) if kind == "branch" else {},
                line,
                in_service=model.truth(row[status], "the status", line),
                is_off=kind == "switch" and not model.truth(row[4], "the state", line),
            )
    model.graph.notes += [
        f"{file}: the DC grid in mpc.{name} is no part of MATPOWER's format, and was left out; "
        "list its links in mpc.dcline instead"
        for name in _DC_GRIDS
        if bodies.get(name, (0, ""))[1].strip()
    ]
    return model.finish()


def _without_comments(text: str) -> str:
    """Remove MATLAB's comments, so that every line keeps its number."""
    parts, start, depth = [], 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        part, start = text[start : mark.start()], mark.start()
        parts.append("\n" * part.count("\n") if depth else part)
        depth = depth + 1 if mark[1] == "{" else max(depth - 1, 0)
    return _COMMENT.sub(r"\1\2", "".join(parts) + ("" if depth else text[start:]))


def _bodies(text: str, model: ModelBuilder) -> dict[str, tuple[int, str]]:
    """Return the first line and the content of each matrix that is written out."""
    bodies: dict[str, tuple[int, str]] = {}
    position, line, counted = 0, 1, 0
    last_bracket = max(text.rfind("]"), text.rfind("}"))
    while found := _ASSIGNMENT.search(text, position):
        name, index, bracket = found.groups()
        position = found.end()
        line, counted = line + text.count("\n", counted, position), position
        end = _MATRIX_END.match(text, position) if bracket else None
        if bracket and not end and (name in _LEAST_COLUMNS or position > last_bracket):
            raise model.graph.error(line, f"{name} is never closed; the file may be cut short")
        is_written = bool(end and not end[1] and not index and name not in bodies)
        if end and is_written:
            bodies[name] = line, text[position : end.start(1)].rstrip()[:-1]
        if name in _LEAST_COLUMNS and not (is_written or _is_harmless(name, index or "")):
            raise model.graph.error(line, f"code changes the matrix {name}; {_SAVE}")
        position = end.start(1) if end else position
    return bodies


def _is_harmless(name: str, index: str) -> bool:
    """Whether an index such as (:, [PD QD]) or (:, 3:4) has only columns that may change."""
    columns = re.findall(r"[^\s,:\[\])]+", index.partition(",")[2])
    numbers = set(map(str, _HARMLESS_NUMBERS.get(name, ())))
    return bool(columns) and all(x in numbers or _HARMLESS.fullmatch(x) for x in columns)


def _rows(name: str, start: int, body: str, model: ModelBuilder) -> Rows:
    model.graph.check_limit(body.count(";"), "nodes" if name in ("bus", "gen") else "links")
    rows = list(_split(start, body))
    for line, row in rows:
        if len(row) != len(rows[0][1]) or len(row) < _LEAST_COLUMNS[name]:
            wanted = max(len(rows[0][1]), _LEAST_COLUMNS[name])
            problem = f"{shown(' '.join(row))} has {len(row)} entries, but {name} needs {wanted}"
            raise model.graph.error(line, f"{problem}; write one plain number for each")
    return rows


def _split(start: int, body: str) -> Iterator[tuple[int, list[str]]]:
    held: list[str] = []
    for line, text in enumerate(body.replace(",", " ").split("\n"), start):
        held.append(text.removesuffix("..."))
        if not text.endswith("..."):
            yield from ((line, row) for row in map(str.split, " ".join(held).split(";")) if row)
            held = []

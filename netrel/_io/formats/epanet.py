"""EPANET's input files. Controls and patterns are not read: the network is that of time 0."""

from __future__ import annotations

import re

from netrel._io.formats.models import ModelBuilder
from netrel._io.source import GraphBuilder, Source
from netrel._io.text import lines_of, shown, words_of

Rows = list[tuple[int, list[str]]]

# Sections go by their first four letters, as they do in EPANET.
_NODES = {"JUNC": "junction", "RESE": "reservoir", "TANK": "tank"}
_LINKS = {"PIPE": "pipe", "PUMP": "pump", "VALV": "valve"}
_READ = (*_NODES, *_LINKS, "DEMA", "STAT", "OPTI", "COOR", "TAGS")
_SKIPPED = re.compile("TITL|PATT|CURV|CONT|RULE|ENER|EMIT|LEAK|QUAL|SOUR|REAC|MIXI|TIME|REPO|VERT|"
                      "LABE|BACK|ROUG")  # fmt: skip
_SWMM = ("COND", "OUTF", "SUBC")
_LENGTH_UNITS = {
    **dict.fromkeys(("CFS", "GPM", "MGD", "IMGD", "AFD"), "ft"),
    **dict.fromkeys(("LPS", "LPM", "MLD", "CMH", "CMD", "CMS", "SI"), "m"),
}
_ONE_WAY = {"CV", "PRV", "PSV"}


def read_epanet(text: str, file: str) -> Source:
    model = ModelBuilder(file, "EPANET")
    sections = _sections(text, model.graph)
    flow_unit, multiplier = _options(sections["OPTI"], model)
    for key, kind in _NODES.items():
        for line, (name, *_values) in sections[key]:
            model.node(name, {"kind": kind}, line)
            if kind != "junction":
                model.source(name, line)
    _add_demands(sections, multiplier, model)
    for _line, (name, *place) in sections["COOR"]:
        model.nodes.get(name, {}).update(zip("xy", place, strict=False))
    tags = {(row[0].upper(), row[1]): row[2] for _line, row in sections["TAGS"] if len(row) > 2}
    for (part, name), tag in tags.items():
        if part == "NODE":
            model.nodes.get(name, {})["tag"] = tag
    _add_links(sections, _LENGTH_UNITS[flow_unit], tags, model)
    source = model.finish()
    source.layout["flow unit"] = flow_unit
    return source


def _sections(text: str, graph: GraphBuilder) -> dict[str, Rows]:
    """Return the rows of each section that is read, split into words."""
    sections: dict[str, Rows] = {key: [] for key in _READ}
    key = ""
    for number, line in enumerate(lines_of(text), 1):
        line = line.partition(";")[0].strip()
        heading = re.match(r"\[\s*([A-Za-z_]+)\s*\]", line)
        if heading and (key != "TITL" or heading[0] == line or heading[1][:4].upper() in sections):
            if (key := heading[1][:4].upper()) == "END":
                return sections
            if key in _SWMM:
                raise graph.error(number, "this is a SWMM file; list its conduits in a CSV file")
            if key not in sections and not _SKIPPED.fullmatch(key):
                problem = f"the unknown section {shown(heading[0])} was skipped; check its name"
                graph.note(number, problem)
        elif line.startswith("[") and key != "TITL":
            raise graph.error(number, f"{shown(line)} is no section; write one such as [PIPES]")
        elif key in sections and (words := words_of(line)):
            sections[key].append((number, words))
            graph.check_limit(len(sections[key]), "links" if key in _LINKS else "nodes")
    if not any(sections[each] for each in _NODES):
        raise graph.error(None, "it has no [JUNCTIONS], so it is not an EPANET network")
    if key in _NODES or key in _LINKS:
        graph.notes.append(f"{graph.file} stops with no [END]; if it is complete, add that line")
    return sections


def _options(rows: Rows, model: ModelBuilder) -> tuple[str, float]:
    flow_unit, multiplier = "GPM", 1.0
    for line, words in rows:
        name = " ".join(words[:-1]).upper()
        if name in ("UNIT", "UNITS") and (flow_unit := words[-1].upper()) not in _LENGTH_UNITS:
            choice = ", ".join(_LENGTH_UNITS)
            raise model.graph.error(line, f"{shown(words[-1])} is no flow unit; write {choice}")
        if name.startswith("DEMAND MULT"):
            multiplier = model.number(words[-1], "the demand multiplier", line)
    return flow_unit, multiplier


def _add_demands(sections: dict[str, Rows], multiplier: float, model: ModelBuilder) -> None:
    """Add the junctions' demands.

    The rows of [DEMANDS] replace the demand that a junction has in its own row.
    """
    listed = [(line, row[0], row[1]) for line, row in sections["DEMA"] if len(row) > 1]
    replaced = {name for _, name, _ in listed}
    own = [(line, row[0], row[2]) for line, row in sections["JUNC"] if len(row) > 2]
    for line, name, amount in [row for row in own if row[1] not in replaced] + listed:
        model.load(name, multiplier * model.number(amount, "the demand", line), line)


def _add_links(
    sections: dict[str, Rows], unit: str, tags: dict[tuple[str, str], str], model: ModelBuilder
) -> None:
    statuses = {row[0]: (line, row[-1].upper()) for line, row in sections["STAT"]}
    seen: set[str] = set()
    for key, kind in _LINKS.items():
        for line, (name, *words) in sections[key]:
            if len(words) < 2:
                raise model.graph.error(line, f"a {kind} needs an id and two nodes; complete it")
            if name in seen:
                raise model.graph.error(line, f"two links have the id {shown(name)}; keep one")
            seen.add(name)
            values, marks = words[2:], {word.upper() for word in words[2:]}
            columns = {"pipe": (f"length ({unit})", "diameter", "roughness"), "pump": ()}
            own: dict[str, object] = {"link_name": name}
            own |= zip(columns.get(kind, ("diameter", "valve")), values, strict=False)
            own["one_way"] = kind == "pump" or not _ONE_WAY.isdisjoint(marks)
            if tag := tags.get(("LINK", name)):
                own["tag"] = tag
            _, status = statuses.pop(name, (0, "CLOSED" * (kind == "pipe" and "CLOSED" in marks)))
            is_off = status == "CLOSED" or (kind == "pump" and bool(re.fullmatch("[0.]+", status)))
            model.link(kind, (words[0], words[1]), own, line, is_off=is_off)
    for name, (line, _) in statuses.items():
        raise model.graph.error(line, f"no link has the id {shown(name)}; delete this row")

"""SNDlib networks, native and XML. Demands and capacity modules are not read."""

from __future__ import annotations

import re

from netrel._common.network_fields import MAX_LINKS
from netrel._io import limits
from netrel._io.formats.markup import elements
from netrel._io.source import GraphBuilder, Source
from netrel._io.text import content_lines, shown

_SECTION = re.compile(r"([A-Z_]+)\s*\(\s*(\))?")
_NODE = re.compile(r"([^\s()]+)(?:\s*\(\s*(?:([^\s(),]+)[\s,]+([^\s()]+)\s*)?\))?")
_LINK = re.compile(r"([^\s()]+)\s*\(\s*([^\s()]+)\s+([^\s()]+)\s*\)([^()]*)(?:\([^()]*\))?")
_LINK_VALUES = ("capacity", "capacity_cost", "routing_cost", "setup_cost")


def read_sndlib_native(text: str, file: str) -> Source:
    graph = GraphBuilder(file, "SNDlib native")
    start = text.find("\nLINKS")
    limits.check_count(
        text.count("\n", start, text.find("\n)", start)), 2 * MAX_LINKS, "lines", file
    )
    section, closed = None, set()
    for number, raw in content_lines(text, "#", "?"):
        line = raw.partition("#")[0].strip()
        if (opening := _SECTION.fullmatch(line)) and section not in ("NODES", "LINKS"):
            section = None if opening[2] else opening[1]
        elif line == ")":
            closed.add(section)
            section = None
        elif section == "NODES" and (node := _NODE.fullmatch(line)):
            graph.node(node[1], {"x": node[2], "y": node[3]}, number)
        elif section == "LINKS" and (link := _LINK.fullmatch(line)):
            values = dict(zip(_LINK_VALUES, link[4].split(), strict=False))
            graph.link(link[2], link[3], {"id": link[1], **values}, number)
        elif section in ("NODES", "LINKS") or (section is None and "LINKS" not in closed):
            raise graph.error(number, f"{shown(line)} is not an SNDlib node, link or section")
        elif section is None and closed <= {"META", "NODES", "LINKS"}:
            raise graph.error(number, f"{shown(line)} is outside every section; check the brackets")
    if not {"NODES", "LINKS"} <= closed:
        raise graph.error(None, "it lacks a complete NODES or LINKS section; it may be cut short")
    return graph.finish()


def read_sndlib_xml(text: str, file: str) -> Source:
    limits.check_count(text.count("<link "), MAX_LINKS, "links", file)
    graph = GraphBuilder(file, "SNDlib XML")
    for element in elements(text, file, ("node", "link", "demand")):
        parent, name = element.parent, element.attributes.get("id")
        assert parent is not None
        if (parent.tag, element.tag) == ("nodes", "node"):
            on_earth = parent.attributes.get("coordinatesType") == "geographical"
            axes = zip(("longitude", "latitude") if on_earth else "xy", "xy", strict=True)
            place = {key: element.text_of("coordinates", axis) for key, axis in axes}
            graph.node(name, place, element.line)
        elif (parent.tag, element.tag) == ("links", "link"):
            values = {child.tag: child.text for child in element.children if not child.children}
            ends = values.pop("source", None), values.pop("target", None)
            graph.link(*ends, {"id": name, **values}, element.line)
    return graph.finish()

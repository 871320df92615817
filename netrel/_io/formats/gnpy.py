"""GNPy's optical networks. The fibres and amplifiers between two sites make one one-way link."""

from __future__ import annotations

from typing import Any

from netrel._io.formats.json_text import Record
from netrel._io.quantities import numerals
from netrel._io.source import GraphBuilder, Source
from netrel._io.text import shown

_SITES = ("Roadm", "Transceiver")


def is_gnpy(document: Any) -> bool:
    if not isinstance(document, dict) or not isinstance(document.get("connections"), list):
        return False
    elements = document.get("elements")
    return isinstance(elements, list) and any(
        _inner(element).get("type") in (*_SITES, "Fiber") for element in elements
    )


def read_gnpy(document: Record, file: str) -> Source:
    graph = GraphBuilder(file, "GNPy")
    elements: dict[str, Record] = {}
    for element in map(_inner, document["elements"]):
        if elements.setdefault(uid := str(element.get("uid")), element) is not element:
            raise graph.error(None, f"two elements have the uid {shown(uid)}; rename one")
    following: dict[str, list[str]] = {uid: [] for uid in elements}
    for connection in map(_inner, document["connections"]):
        first, second = (str(connection.get(key)) for key in ("from_node", "to_node"))
        if unknown := [uid for uid in (first, second) if uid not in elements]:
            raise graph.error(None, f"a connection ends at {shown(unknown[0])}; add that element")
        following[first].append(second)
    kinds = {uid: element.get("type") for uid, element in elements.items()}
    # A transceiver at a ROADM is part of that site.
    local = {
        end
        for uid, others in following.items()
        for other in others
        if (kinds[uid], kinds[other]) in (_SITES, _SITES[::-1])
        for end in (uid, other)
        if kinds[end] == "Transceiver"
    }
    sites = dict.fromkeys(uid for uid in elements if kinds[uid] in _SITES and uid not in local)
    for uid in sites:
        place = _inner(elements[uid], "metadata", "location")
        own = {key: place.get(key) for key in ("longitude", "latitude")}
        graph.node(uid, own | {"label": place.get("city")})
    passed: set[str] = set()
    for uid in sites:
        for step in (x for x in following[uid] if x not in local):
            lengths = []
            while step not in sites:
                if step in passed or len(following[step]) != 1:
                    problem = f"{shown(step)} is not on one path between two sites"
                    raise graph.error(None, f"{problem}; give it one connection in and one out")
                passed.add(step)
                lengths.append(_km(elements[step]))
                step = following[step][0]
            length = round(sum(lengths), 9)
            graph.link(uid, step, {"length_km": length} if length > 0 else {}, directed=True)
    return graph.finish()


def _inner(value: Any, *path: str) -> Record:
    found = value if isinstance(value, dict) else {}
    return _inner(found.get(path[0]), *path[1:]) if path else found


def _km(element: Record) -> float:
    given = _inner(element, "params")
    length = numerals.loose_float(str(given.get("length", 0)))
    return length / 1000 if given.get("length_units") == "m" else length

"""What the files of power and water tools share: service, switches, loads and sources."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from netrel._common.values import node_name
from netrel._io.quantities import numerals
from netrel._io.source import GraphBuilder, Source
from netrel._io.text import shown
from netrel.errors import suggestion

Place = int | str | None  # a line, or words such as "trafo 3"

_TRUTHS = {"true": True, "yes": True, "false": False, "no": False}


class _Link(NamedTuple):
    ends: tuple[str, str]
    attributes: dict[str, object]
    line: int | None
    is_off: bool


class ModelBuilder:
    """Collects a model. Nodes come first, and what ends at one out of service goes with it."""

    def __init__(self, file: str, format: str) -> None:
        self.graph = GraphBuilder(file, format)
        self.nodes: dict[str, dict[str, object]] = {}
        self._retired: set[str] = set()
        self._links: list[_Link] = []
        self._left_out = 0
        self._demand: dict[str, float] = {}
        self._sources: dict[str, None] = {}

    def node(
        self, name: object, attributes: Mapping[str, object], place: Place, in_service: bool = True
    ) -> None:
        if (text := node_name(name)) in self.nodes:
            raise self.graph.error(place, f"two nodes have the id {shown(text)}; rename one")
        self.nodes[text] = dict(attributes)
        self.graph.check_limit(len(self.nodes), "nodes")
        if not in_service:
            self._retired.add(text)

    def link(
        self,
        kind: str,
        ends: tuple[object, object],
        attributes: Mapping[str, object],
        place: Place,
        *,
        in_service: bool = True,
        is_off: bool = False,
    ) -> None:
        """Add a link, unless it or one of its ends is out of service.

        `is_off` marks an open switch or a closed pipe. The attribute `link_name` names the link.
        """
        first, second = (self._known(end, place) for end in ends)
        if not in_service or first in self._retired or second in self._retired:
            self._left_out += 1
            return
        line = place if isinstance(place, int) else None
        self._links.append(_Link((first, second), {**attributes, "kind": kind}, line, is_off))
        self.graph.check_limit(len(self._links), "links")

    def load(self, node: object, amount: float, place: Place) -> None:
        """Add a load to a node's demand. A negative load feeds the network, and counts as 0."""
        name = self._known(node, place)
        self._demand[name] = self._demand.get(name, 0.0) + max(amount, 0.0)

    def source(self, node: object, place: Place) -> None:
        if (name := self._known(node, place)) not in self._retired:
            self._sources[name] = None

    def number(self, value: Any, what: str, place: Place, default: float | None = None) -> float:
        """Return a value as a number, or `default` if it is absent."""
        text = "" if value is None else str(value).strip()
        if default is not None and numerals.is_gap(text):
            return default
        try:
            number = float(text)
        except ValueError:
            number = numerals.loose_float(text)
        if math.isnan(number):
            raise self.graph.error(place, f"{what} is {shown(text)}; write a number")
        return number

    def truth(self, value: Any, what: str, place: Place, default: bool = True) -> bool:
        known = _TRUTHS.get(str(value).strip().lower())
        return self.number(value, what, place, default) != 0 if known is None else known

    def finish(self, circuits: str | None = None) -> Source:
        """Return what is in service. `circuits` names the column that counts parallel links."""
        self._drop_clashing_labels()
        self._qualify_link_names()
        for name, attributes in self.nodes.items():
            if name not in self._retired:
                self.graph.node(name, {"demand": self._demand.get(name, 0.0)} | attributes)
        for link in self._links:
            self.graph.link(*link.ends, link.attributes, link.line)
        source = self.graph.finish()
        source.is_model, source.left_out = True, self._left_out
        source.sources, source.circuits = list(self._sources), circuits
        source.switched_off = np.array([link.is_off for link in self._links], bool)
        return source

    def _known(self, node: object, place: Place) -> str:
        if (name := node_name(node)) not in self.nodes:
            hint = suggestion(name, self.nodes) or "; add that node"
            raise self.graph.error(place, f"{shown(name)} is not the id of a node{hint}")
        return name

    def _drop_clashing_labels(self) -> None:
        """Drop all the nodes' names if one of them is another node's id.

        Buses are often named 1, 2, ... and indexed 0, 1, ...: only the index then counts.
        """
        labels = ((node, str(own.get("name"))) for node, own in self.nodes.items())
        if any(label != node and label in self.nodes for node, label in labels):
            for attributes in self.nodes.values():
                attributes.pop("name", None)

    def _qualify_link_names(self) -> None:
        """Prefix a link's kind to its name, if a link of another kind has the same name."""
        named = [link.attributes for link in self._links if link.attributes.get("link_name")]
        kinds: dict[object, set[object]] = {}
        for own in named:
            kinds.setdefault(own["link_name"], set()).add(own["kind"])
        for own in named:
            if len(kinds[own["link_name"]]) > 1:
                own["link_name"] = f"{own['kind']} {own['link_name']}"

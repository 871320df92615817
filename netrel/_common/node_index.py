"""Finding a node by the name that a user gives it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from netrel._common.values import node_name
from netrel.errors import InputError, suggestion


class NodeIndex:
    """Looks nodes up by name. A name is an id, or else a label that only one node has."""

    def __init__(
        self, network: str, nodes: Sequence[str], labels: Sequence[str | None] | None
    ) -> None:
        self.network = network
        self.nodes = nodes
        self.labels = labels or ()

    @cached_property
    def positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.nodes)}

    @cached_property
    def _labelled(self) -> dict[str | None, list[int]]:
        found: dict[str | None, list[int]] = {}
        for position, label in enumerate(self.labels):
            found.setdefault(label, []).append(position)
        return found

    def __contains__(self, node: object) -> bool:
        name = node_name(node)
        return name in self.positions or name in self._labelled

    def label(self, name: str) -> str:
        """What people call the node with this id: its label, with the id if that is not enough."""
        label = self.labels[self.positions[name]] if self.labels else None
        if not label or label == name:
            return name
        is_clear = len(self._labelled[label]) == 1 and label not in self.positions
        return label if is_clear else f"{label} ({name})"

    def find(self, node: object, role: str = "terminal") -> int:
        name = node_name(node)
        if name in self.positions:
            return self.positions[name]
        found = self._labelled.get(name, [])
        if len(found) > 1:
            ids = ", ".join(self.nodes[at] for at in found[:50]) + ", ..." * (len(found) > 50)
            raise InputError(f"the label {name!r} is on several nodes; give one of the ids {ids}")
        if not found:
            known = [*filter(None, self.labels), *self.nodes]
            hint = suggestion(name, known) or f"; its nodes include {str(known[:3])[1:-1]}"
            raise InputError(f"{role} {name!r} is not a node of {self.network}{hint}")
        return found[0]

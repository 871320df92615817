"""`Network`: a multigraph with a failure probability for each link and node."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from netrel import _hooks
from netrel._common import network_fields
from netrel._common.node_index import NodeIndex
from netrel._common.risk_groups import RiskGroup
from netrel._common.values import items, node_names
from netrel._ext.arrays import Floats, Indices, frozen, frozen_again
from netrel.errors import InputError

_EMPTY_FIELDS: dict[str, Any] = {"risk_groups": (), "_node_columns": {}}


@dataclass(frozen=True, eq=False)
class Canonical:
    """The one order that hashes, kernels and the store see, and the way back to the user's."""

    node_order: Indices  # canonical position -> the user's node
    node_position: Indices  # the user's node -> canonical position
    link_order: Indices  # canonical position -> the user's link
    ends: Indices  # canonical node positions, the smaller first
    ways: NDArray[np.int8] | None  # 1 if a link leads only from the smaller end, -1 if only to it


class Network:
    """An immutable network, in the user's own order. Parallel links and loops are kept.

    Most networks come from `netrel.read_network` or `Network.from_networkx`. Built directly,
    `nodes` are names, `ends` holds each link's two positions in `nodes`, and a probability is
    one number or one per link or node. `terminals` are the default terminals, `labels` second
    names for the nodes, and `coordinates` their (x, y), NaN where unknown. `notes` are warnings
    from reading, which results pass on, and `advice` is the error message for an analysis that
    finds no link probabilities.

    `sources` and `demand` are the defaults of `Supply`, and `node_columns` other demands that it
    may name. Repair times, in hours and NaN where unknown, give the frequency of outages.
    `one_way` flags the links that lead only from their first end to their second, and `capacity`
    is what each can carry. Of all these, only those two and `risk_groups` enter `network_hash`.

    >>> Network(["a", "b"], [(0, 1), (0, 1)], link_failure=0.1).links
    (('a', 'b'), ('a', 'b'))
    """

    name: str
    nodes: tuple[str, ...]
    ends: Indices
    link_failure: Floats | None
    node_failure: Floats
    terminals: tuple[str, ...] | None
    labels: tuple[str | None, ...] | None
    link_names: tuple[str | None, ...] | None
    coordinates: Floats | None
    notes: tuple[str, ...]
    sources: tuple[str, ...] | None
    demand: Floats | None
    repair_hours: Floats | None
    node_repair_hours: Floats | None
    risk_groups: tuple[RiskGroup, ...]  # by name
    one_way: NDArray[np.bool_] | None  # None if no link is
    capacity: Floats | None
    _node_columns: dict[str, Floats]
    _advice: str | None
    _in_degrees: bool | None  # of the coordinates, if their file tells

    def __init__(
        self,
        nodes: Iterable[object],
        ends: ArrayLike,
        *,
        link_failure: ArrayLike | None = None,
        node_failure: ArrayLike | None = None,
        name: str = "network",
        terminals: Iterable[object] | None = None,
        labels: Sequence[str | None] | None = None,
        link_names: Sequence[str | None] | None = None,
        coordinates: ArrayLike | None = None,
        notes: Iterable[str] = (),
        advice: str | None = None,
        sources: Iterable[object] | None = None,
        demand: ArrayLike | None = None,
        node_columns: Mapping[str, ArrayLike] | None = None,
        repair_hours: ArrayLike | None = None,
        node_repair_hours: ArrayLike | None = None,
        risk_groups: Iterable[RiskGroup] = (),
        one_way: ArrayLike | None = None,
        capacity: ArrayLike | None = None,
    ) -> None:
        names = network_fields.checked_names(nodes)
        pairs = network_fields.checked_ends(ends, len(names))
        fields = self.__dict__
        fields.update(name=name, nodes=names, ends=pairs, notes=tuple(notes), terminals=None)
        fields.update(_advice=advice, _in_degrees=None)
        fields["labels"] = network_fields.one_each(labels, len(names), "labels")
        fields["link_names"] = network_fields.one_each(link_names, len(pairs), "link_names")
        fields["coordinates"] = network_fields.checked_coordinates(coordinates, len(names))
        fields["link_failure"] = (
            None if link_failure is None else self._probabilities(link_failure, "link")
        )
        fields["node_failure"] = self._probabilities(
            0.0 if node_failure is None else node_failure, "node"
        )
        if terminals is not None:
            fields["terminals"] = tuple(names[self._find(node)] for node in terminals)
        named = node_names(sources, "sources")
        fields["sources"] = named and tuple(names[self._find(x, "source")] for x in named)
        fields["demand"] = network_fields.amounts(demand, len(names), "demand")
        fields["_node_columns"] = {
            key: network_fields.amounts(column, len(names), key)
            for key, column in (node_columns or {}).items()
        }
        fields["repair_hours"] = network_fields.amounts(repair_hours, len(pairs), "repair_hours")
        fields["node_repair_hours"] = network_fields.amounts(
            node_repair_hours, len(names), "node_repair_hours"
        )
        fields["risk_groups"] = self._checked_groups(risk_groups)
        fields["one_way"] = network_fields.checked_one_way(one_way, pairs)
        fields["capacity"] = network_fields.checked_capacity(capacity, len(pairs))

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        *,
        link_failure: float | str | None = None,
        node_failure: float | str | None = None,
        **options: Any,
    ) -> Network:
        """Convert a networkx graph. A probability is a number or the name of an attribute.

        `options` are those of `netrel.read_network`. A directed graph needs `directed=True` or
        `undirected=True`. Raises `InputError` for a missing or impossible probability.
        """
        options |= {"link_failure": link_failure, "node_failure": node_failure}
        network: Network = _hooks.read_graph(graph, **options)
        return network

    def to_networkx(self) -> Any:
        """Return a networkx MultiGraph, which `from_networkx` turns into the same network.

        A link has the attribute `failure_probability` and a node `node_failure`. The others are
        those that `write_network` gives a GraphML file. With one-way links it is a MultiDiGraph,
        in which any link that works both ways is listed once and has `link_one_way=False`.

        >>> Network(["a", "b"], [(0, 1)], link_failure=0.1).to_networkx()["a"]["b"][0]
        {'failure_probability': 0.1}
        """
        return _hooks.make_graph(self)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Network is immutable")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("a Network is immutable")

    def __getstate__(self) -> dict[str, Any]:
        """Return the fields without the cached values, so that a copy computes its own hashes."""
        return {name: vars(self)[name] for name in Network.__annotations__}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict.fromkeys(Network.__annotations__) | _EMPTY_FIELDS | state  # of an old pickle
        vars(self).update({name: frozen_again(state[name]) for name in Network.__annotations__})

    def __repr__(self) -> str:
        return f"<Network {self.name!r}: {len(self.nodes)} nodes, {len(self.ends)} links>"

    def _repr_html_(self) -> str:
        return _hooks.as_html(self)

    @cached_property
    def links(self) -> tuple[tuple[str, str], ...]:
        """Each link as the names of its two ends."""
        return tuple((self.nodes[u], self.nodes[v]) for u, v in self.ends.tolist())

    @cached_property
    def topology_hash(self) -> str:
        """SHA-256 of the node names and the links, whatever their order."""
        names = [self.nodes[node] for node in self._canonical.node_order.tolist()]
        digest = hashlib.sha256(json.dumps(names).encode())
        digest.update(self._canonical.ends.astype("<i4").tobytes())
        if (ways := self._canonical.ways) is not None:
            digest.update(b"ways" + ways.tobytes())
        return digest.hexdigest()

    @cached_property
    def network_hash(self) -> str:
        """SHA-256 of the topology, the probabilities, and any capacities and risk groups."""
        order = self._canonical
        digest = hashlib.sha256(self.topology_hash.encode())
        digest.update(self._known_link_failure()[order.link_order].astype("<f8").tobytes())
        digest.update(self.node_failure[order.node_order].astype("<f8").tobytes())
        if self.capacity is not None:
            digest.update(b"capacity" + self.capacity[order.link_order].astype("<f8").tobytes())
        places = np.argsort(order.link_order) if self.risk_groups else order.link_order
        for group in self.risk_groups:
            links = sorted(places[list(group.links)].tolist())
            digest.update(json.dumps([group.name, group.failure, links, group.nodes]).encode())
        return digest.hexdigest()

    @cached_property
    def _canonical(self) -> Canonical:
        # Shorter names first, so that numbered nodes keep their numeric order.
        by_text = np.array(sorted(range(len(self.nodes)), key=self.nodes.__getitem__), np.int32)
        lengths = np.fromiter(map(len, self.nodes), np.int32, len(self.nodes))
        node_order = by_text[np.argsort(lengths[by_text], kind="stable")]
        position = np.empty_like(node_order)
        position[node_order] = np.arange(len(node_order), dtype=np.int32)
        ends = np.sort(position[self.ends], axis=1)
        pair = ends[:, 0].astype(np.int64) * len(self.nodes) + ends[:, 1]
        # Parallel links of one q are told apart by whatever else is known of them.
        ways = None
        if self.one_way is not None:
            ways = (np.sign(np.diff(position[self.ends])[:, 0]) * self.one_way).astype(np.int8)
        keys = (
            self.repair_hours,
            self._group_keys(),
            self.capacity,
            self.link_failure,
            ways,
            pair,
        )
        link_order = np.lexsort([key for key in keys if key is not None]).astype(np.int32)
        ways = None if ways is None else ways[link_order]
        return Canonical(node_order, position, link_order, frozen(ends[link_order], np.int32), ways)

    def _group_keys(self) -> Indices | None:
        """A number for each link, equal for links of the same groups, whatever their order."""
        if not self.risk_groups:
            return None
        groups_of: dict[int, list[int]] = {}
        for number, group in enumerate(self.risk_groups):
            for link in group.links:
                groups_of.setdefault(link, []).append(number)
        ranks = {key: at for at, key in enumerate(sorted(set(map(tuple, groups_of.values()))))}
        keys = np.full(len(self.ends), -1, np.int32)
        keys[list(groups_of)] = [ranks[tuple(groups)] for groups in groups_of.values()]
        return keys

    def _checked_groups(self, given: Iterable[RiskGroup]) -> tuple[RiskGroup, ...]:
        groups: dict[str, RiskGroup] = {}
        for group in items(given, "risk_groups"):
            if not isinstance(group, RiskGroup):
                raise InputError(f"a risk group must be a netrel.RiskGroup, not {group!r}")
            if group.name in groups:
                raise InputError(f"two risk groups have the name {group.name!r}; rename one")
            if group.links and group.links[-1] >= len(self.ends):
                raise InputError(
                    f"risk group {group.name!r} has link {group.links[-1]}, but the links are "
                    f"numbered from 0 to {len(self.ends) - 1}"
                )
            nodes = sorted({self.nodes[self._find(x, "group member")] for x in group.nodes})
            groups[group.name] = replace(group, nodes=tuple(nodes))
        return tuple(groups[name] for name in sorted(groups))

    @cached_property
    def _index(self) -> NodeIndex:
        return NodeIndex(self.name, self.nodes, self.labels)

    def _known_link_failure(self) -> Floats:
        if self.link_failure is None:
            raise InputError(
                self._advice
                or f"the links of {self.name} have no failure probability; give link_failure="
            )
        return self.link_failure

    def _find(self, node: object, role: str = "terminal") -> int:
        """Return the position of the node with this id, or else with this unique label."""
        return self._index.find(node, role)

    def _probabilities(self, given: ArrayLike, part: str) -> Floats:
        count = len(self.ends if part == "link" else self.nodes)
        complaint = f"{part}_failure must be one number, or one per {part}"
        spread = network_fields.broadcast(given, count, complaint)
        values = np.asarray(given, np.float64)  # one number stays one, and the error names no part
        bad = np.flatnonzero(~((values >= 0) & (values <= 1)))
        if len(bad):
            where = f"{part} failure probability"
            if values.ndim:
                at = int(bad[0])
                owner = "-".join(self.links[at]) if part == "link" else self.nodes[at]
                where = f"the failure probability of {part} {owner}"
            raise InputError(f"{where} is {values.flat[bad[0]]}; it must be from 0 to 1")
        return frozen(spread + 0.0, np.float64)  # adding zero turns -0.0 into 0.0

"""What to compute about a network. A failed node loses its links and is a component of its own."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from netrel._common.node_rules import NODE_RULES
from netrel._common.values import flag, items, node_name, node_names, number, positive, whole
from netrel.errors import InputError


def _nodes(given: object, what: str) -> tuple[str, ...] | None:
    """Return the names in a list of nodes. A rule such as "corners" may stand without a list."""
    is_rule = isinstance(given, str) and given in NODE_RULES
    return node_names([given] if is_rule else given, what)


@dataclass(frozen=True, init=False)
class Unreliability:
    """The probability that the network is down.

    By default it is down when its terminals are not all connected. `terminals` are ids or unique
    labels; None means those that the network's file names, else all nodes. With `max_clusters`
    it is down when the terminals lie in more components than that. With `min_component` it is
    down when no component has that many nodes, and terminals play no part. With `sources` it is
    down when a terminal reaches no source that works, and the terminals default to the other nodes.

    With `max_hops` it is down when a terminal is more links than that from every source. With
    `min_flow` it is down when less than that can flow from the sources to the terminals together,
    within the network's capacities. For these two, one of just two terminals may be the source.

    In every measure, the rules "corners" and "farthest" may stand for nodes or among them.
    """

    name: ClassVar[str] = "unreliability"
    terminals: tuple[str, ...] | None
    max_clusters: int
    min_component: int | None
    sources: tuple[str, ...] | None = None
    max_hops: int | None = None
    min_flow: float | None = None

    def __init__(
        self,
        terminals: Iterable[object] | None = None,
        *,
        max_clusters: int = 1,
        min_component: int | None = None,
        sources: Iterable[object] | None = None,
        max_hops: int | None = None,
        min_flow: float | None = None,
    ) -> None:
        terminals, sources = _nodes(terminals, "terminals"), _nodes(sources, "sources")
        max_clusters = whole(max_clusters, "max_clusters", 1, 2**31 - 1)
        if min_component is not None:
            min_component = whole(min_component, "min_component", 1, 2**31 - 1)
            if terminals is not None or max_clusters != 1:
                raise InputError(
                    "min_component counts all nodes; leave out the terminals and max_clusters"
                )
        if sources is not None and (max_clusters != 1 or min_component is not None):
            raise InputError("sources do not go with max_clusters or min_component; leave one out")
        max_hops = None if max_hops is None else whole(max_hops, "max_hops", 1, 2**31 - 2)
        min_flow = None if min_flow is None else positive(min_flow, "min_flow")
        if sum((max_clusters != 1 or bool(min_component), bool(max_hops), bool(min_flow))) > 1:
            raise InputError("give only one of max_clusters, min_component, max_hops and min_flow")
        vars(self).update(terminals=terminals, sources=sources)
        vars(self).update(max_hops=max_hops, min_flow=min_flow)
        vars(self).update(max_clusters=max_clusters, min_component=min_component)


@dataclass(frozen=True, init=False)
class Supply:
    """The mean demand that reaches no working source, and each load's chance of that.

    `sources` default to those that the network's file names, and `loads` to its terminals or else
    to all other nodes. `demand` is a number, the name of a column of the nodes, or a dict by node;
    by default it is the one that the network was read with, or else 1.

    With `capacities`, the default if the network has any, it is the mean demand that cannot be
    carried. That has no value for each load, as which of them goes short is not determined.
    """

    name: ClassVar[str] = "supply"
    sources: tuple[str, ...] | None
    loads: tuple[str, ...] | None
    demand: float | str | tuple[tuple[str, float], ...] | None
    capacities: bool | None

    def __init__(
        self,
        sources: Iterable[object] | None = None,
        loads: Iterable[object] | None = None,
        demand: float | str | Mapping[Any, float] | None = None,
        *,
        capacities: bool | None = None,
    ) -> None:
        vars(self)["capacities"] = None if capacities is None else flag(capacities, "capacities")
        vars(self).update(sources=_nodes(sources, "sources"), loads=_nodes(loads, "loads"))
        vars(self)["demand"] = _checked_demand(demand)


def _checked_demand(demand: Any) -> Any:
    if demand is None or isinstance(demand, str):
        return demand
    if isinstance(demand, Iterable):
        try:
            by_node = dict(demand)
        except (TypeError, ValueError):
            raise InputError("demand must be a number, a column's name or a dict by node") from None
        return tuple((node_name(node), _amount(amount)) for node, amount in by_node.items())
    return _amount(demand)


def _amount(demand: object) -> float:
    if (amount := number(demand, "a demand")) < 0:
        raise InputError(f"a demand must be 0 or more, not {demand}")
    return amount


@dataclass(frozen=True, init=False)
class EachPair:
    """The mean number of some pairs of nodes that are apart, and each one's chance of that.

    They are `pairs`, or else all those among `terminals`, which default as in `Unreliability`.
    """

    name: ClassVar[str] = "each-pair"
    terminals: tuple[str, ...] | None
    pairs: tuple[tuple[str, ...], ...] | None

    def __init__(
        self,
        terminals: Iterable[object] | None = None,
        *,
        pairs: Iterable[Iterable[object]] | None = None,
    ) -> None:
        named = None
        if pairs is not None:
            named = tuple(node_names(pair, "a pair") or () for pair in items(pairs, "pairs"))
            if terminals is not None:
                raise InputError("give the pairs or the terminals, not both")
            if not named or any(len(pair) != 2 for pair in named):
                raise InputError("pairs must hold one or more pairs, of two nodes each")
        vars(self).update(terminals=_nodes(terminals, "terminals"), pairs=named)


@dataclass(frozen=True)
class ConnectedPairs:
    """The mean number of node pairs joined by a path, optionally given a disconnected network."""

    name: ClassVar[str] = "pairs"
    _: KW_ONLY
    given_disconnected: bool = False


@dataclass(frozen=True)
class TwoPathPairs:
    """The mean number of node pairs joined by two paths that share no link."""

    name: ClassVar[str] = "two-path-pairs"
    _: KW_ONLY
    given_disconnected: bool = False


@dataclass(frozen=True)
class Components:
    """The mean number of connected components."""

    name: ClassVar[str] = "components"


Measure = Unreliability | ConnectedPairs | TwoPathPairs | Components | Supply | EachPair

"""What to compute about a network. A failed node loses its links and is a component of its own."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from netrel._common.values import node_name, whole
from netrel.errors import InputError


@dataclass(frozen=True, init=False)
class Unreliability:
    """The probability that the network is down.

    By default it is down when its terminals are not all connected. `terminals` are ids or unique
    labels; None means those that the network's file names, else all nodes. With `max_clusters`
    it is down when the terminals lie in more components than that. With `min_component` it is
    down when no component has that many nodes, and terminals play no part.
    """

    name: ClassVar[str] = "unreliability"
    terminals: tuple[str, ...] | None
    max_clusters: int
    min_component: int | None

    def __init__(
        self,
        terminals: Iterable[object] | None = None,
        *,
        max_clusters: int = 1,
        min_component: int | None = None,
    ) -> None:
        if terminals is not None:
            if isinstance(terminals, str | bytes) or not isinstance(terminals, Iterable):
                raise InputError(f"terminals must be a list of nodes, not {terminals!r}")
            terminals = tuple(map(node_name, terminals))
        max_clusters = whole(max_clusters, "max_clusters", 1, 2**31 - 1)
        if min_component is not None:
            min_component = whole(min_component, "min_component", 1, 2**31 - 1)
            if terminals is not None or max_clusters != 1:
                raise InputError(
                    "min_component counts all nodes; leave out the terminals and max_clusters"
                )
        self.__dict__.update(
            terminals=terminals, max_clusters=max_clusters, min_component=min_component
        )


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


Measure = Unreliability | ConnectedPairs | TwoPathPairs | Components

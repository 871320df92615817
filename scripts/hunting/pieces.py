"""Networks between two poles, each with the law of what gets from the one pole to the other.

A *law* gives the chance of each value: whether the far pole is reached, in how many hops, or by how
much flow. Pieces are nested in series, in parallel, in bridges and at three-node joints, and their
laws are combined likewise. Only positive terms are added, so floats keep their relative accuracy.

Parts that are alike form a *family*, which has one q. `q` is the list of those.
"""

import itertools
import math
import operator
import random
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, reduce
from typing import NamedTuple

import networkx as nx

from scripts.calibration.composed_truths import Site, TooManyStates

Law = dict[float, float]

MOST_STATES = 20_000


class Algebra(NamedTuple):
    """How values combine. `dead` is that of a piece that is down, and `free` that of a joint."""

    series: Callable[[float, float], float]
    parallel: Callable[[float, float], float]
    dead: float
    free: float
    value: Callable[[int, float], float]  # of a path with so many hops and this capacity


REACH = Algebra(min, max, 0, 1, lambda hops, capacity: 1)
HOPS = Algebra(operator.add, min, math.inf, 0, lambda hops, capacity: hops)
FLOW = Algebra(min, operator.add, 0, math.inf, lambda hops, capacity: capacity)


def law_of(pairs: Iterable[tuple[float, float]]) -> Law:
    law: Law = defaultdict(float)
    for value, chance in pairs:
        law[round(value, 9) if math.isfinite(value) else value] += chance
    return {value: chance for value, chance in law.items() if chance}


def joined(join: Callable[..., float], *laws: Law) -> Law:
    """Return the law of a function of independent values."""
    if math.prod(map(len, laws)) > MOST_STATES:
        raise TooManyStates
    states = itertools.product(*(law.items() for law in laws))
    return law_of((join(*(x for x, _ in s)), math.prod(p for _, p in s)) for s in states)


def binomial(count: int, down: float) -> list[float]:
    """Return the chance that each number of so many parts is up."""
    return [math.comb(count, k) * (1 - down) ** k * down ** (count - k) for k in range(count + 1)]


@dataclass
class Builder:
    """The nodes and links so far, each with its family. Family 0 never fails."""

    nodes: list[int] = field(default_factory=list)
    links: list[tuple[int, int, int, float, bool]] = field(default_factory=list)
    group_links: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    sites: list[Site] = field(default_factory=list)  # for the questions about all nodes

    def add(self, count: int, family: int = 0) -> list[int]:
        self.nodes += [family] * count
        return list(range(len(self.nodes) - count, len(self.nodes)))

    def join(
        self,
        pairs: Iterable[tuple[int, int]],
        family: int,
        capacity: float = math.inf,
        one_way: bool = False,
    ) -> None:
        self.links += [(tail, head, family, capacity, one_way) for tail, head in pairs]


class Piece:
    def law(self, q: Sequence[float], algebra: Algebra) -> Law:
        raise NotImplementedError

    def build(self, net: Builder, q: Sequence[float], tail: int, head: int) -> None:
        raise NotImplementedError


def part(q: float, algebra: Algebra, value: float | None = None) -> Law:
    return law_of([(algebra.dead, q), (algebra.free if value is None else value, 1 - q)])


@dataclass
class FatLink(Piece):
    """Parallel links."""

    count: int
    links: int
    capacity: float = math.inf
    one_way: bool = False

    def law(self, q: Sequence[float], algebra: Algebra) -> Law:
        one = part(q[self.links], algebra, algebra.value(1, self.capacity))
        return reduce(lambda a, b: joined(algebra.parallel, a, b), [one] * self.count)

    def build(self, net: Builder, q: Sequence[float], tail: int, head: int) -> None:
        net.join([(tail, head)] * self.count, self.links, self.capacity, self.one_way)
        net.sites.append(Site(((tail, head),), q[self.links] ** self.count))


@cache
def _search(layer: int, left: int, q: float, targets: int) -> Law:
    """Return the law of the hops from a layer of a breadth-first search in a clique to a target."""
    if not layer:
        return {math.inf: 1.0}
    missed = q ** (layer * targets)
    onward = (
        (1 + hops, missed * chance * later)
        for joins, chance in enumerate(binomial(left, q**layer))
        for hops, later in _search(joins, left - joins, q, targets).items()
    )
    return law_of([(1, 1 - missed), *onward])


def clique_hops(inner: int, q: float, node_q: float, targets: int = 1) -> Law:
    """Return the law of the hops from one node to the nearest target, past `inner` others."""
    return law_of(
        (hops, chance * later)
        for up, chance in enumerate(binomial(inner, node_q))
        if chance
        for hops, later in _search(1, up, q, targets).items()
    )


def _valued(hops: Law, algebra: Algebra) -> Law:
    return law_of(
        (algebra.dead if math.isinf(x) else algebra.value(x, math.inf), p) for x, p in hops.items()
    )


@dataclass
class Clique(Piece):
    """With `one_way`, each link is two opposite ones, of which a search tries only one."""

    inner: int
    links: int
    nodes: int = 0
    one_way: bool = False

    def law(self, q: Sequence[float], algebra: Algebra) -> Law:
        return _valued(clique_hops(self.inner, q[self.links], q[self.nodes]), algebra)

    def build(self, net: Builder, q: Sequence[float], *poles: int) -> None:
        nodes = (*poles, *net.add(self.inner, self.nodes))
        pairs = itertools.permutations if self.one_way else itertools.combinations
        net.join(pairs(nodes, 2), self.links, one_way=self.one_way)
        net.sites.append(Site((nodes,), q[self.links], q[self.nodes]))


@dataclass
class Stages(Piece):
    """Stages of switches, each joined to all of the next. Two-way links must be perfect."""

    widths: Sequence[int]
    links: int
    nodes: Sequence[int]
    one_way: bool = False

    def law(self, q: Sequence[float], algebra: Algebra) -> Law:
        reached: Law = {1: 1.0}
        for width, nodes in zip([*self.widths, 1], [*self.nodes, 0], strict=True):
            missed = {x: q[self.links] ** x for x in reached}
            reached = law_of(
                (count, before * chance)
                for x, before in reached.items()
                for count, chance in enumerate(
                    binomial(width, missed[x] + (1 - missed[x]) * q[nodes])
                )
            )
        hops = {len(self.widths) + 1: reached.get(1, 0.0), math.inf: reached.get(0, 0.0)}
        return _valued(hops, algebra)

    def build(self, net: Builder, q: Sequence[float], tail: int, head: int) -> None:
        stages = [net.add(*each) for each in zip(self.widths, self.nodes, strict=True)]
        for before, after in itertools.pairwise([[tail], *stages, [head]]):
            net.join(itertools.product(before, after), self.links, one_way=self.one_way)


@dataclass
class Expander:
    """A random regular graph that is taken never to split. `split_bound` is the error of that."""

    size: int
    degree: int
    links: int
    seed: int

    def site(self, q: Sequence[float], nodes: Sequence[int]) -> Site:
        graph = nx.random_regular_graph(self.degree, self.size, self.seed)
        drawn = tuple((nodes[a], nodes[b]) for a, b in graph.edges)
        is_clique = self.degree == self.size - 1  # which has a far better bound
        return Site((tuple(nodes),), q[self.links], sound=True, drawn=() if is_clique else drawn)

    def add(self, net: Builder, q: Sequence[float]) -> list[int]:
        net.sites.append(site := self.site(q, nodes := net.add(self.size)))
        net.join(site.links, self.links)
        return nodes


@dataclass
class Hubs(Piece):
    """Pieces in series, each stage of which is parallel `branches`, with an expander between.

    The branches meet an expander at different nodes, so no two nodes separate them all.
    """

    stages: Sequence[Sequence[Piece]]
    hubs: Sequence[Expander]

    def law(self, q: Sequence[float], algebra: Algebra) -> Law:
        return Series([Parallel(x) for x in self.stages], [0] * len(self.hubs)).law(q, algebra)

    def build(self, net: Builder, q: Sequence[float], tail: int, head: int) -> None:
        tails = [tail]
        for branches, hub in itertools.zip_longest(self.stages, self.hubs):
            heads = hub.add(net, q) if hub else [head]
            for at, branch in enumerate(branches):
                branch.build(net, q, tails[-1 - at % len(tails)], heads[at % len(heads)])
            tails = heads


@dataclass
class Series(Piece):
    pieces: Sequence[Piece]
    joints: Sequence[int]

    def law(self, q: Sequence[float], algebra: Algebra) -> Law:
        laws = [x.law(q, algebra) for x in self.pieces] + [part(q[x], algebra) for x in self.joints]
        return reduce(lambda a, b: joined(algebra.series, a, b), laws)

    def build(self, net: Builder, q: Sequence[float], tail: int, head: int) -> None:
        stops = [tail, *(net.add(1, family)[0] for family in self.joints), head]
        for piece, poles in zip(self.pieces, itertools.pairwise(stops), strict=True):
            piece.build(net, q, *poles)


@dataclass
class Parallel(Piece):
    pieces: Sequence[Piece]

    def law(self, q: Sequence[float], algebra: Algebra) -> Law:
        laws = (piece.law(q, algebra) for piece in self.pieces)
        return reduce(lambda a, b: joined(algebra.parallel, a, b), laws)

    def build(self, net: Builder, q: Sequence[float], tail: int, head: int) -> None:
        for piece in self.pieces:
            piece.build(net, q, tail, head)


@dataclass
class Bridge(Piece):
    """Wheatstone's bridge: tail - a, tail - b, a - b, a - head and b - head.

    With `one_way`, the middle piece leads only from a to b.
    """

    pieces: Sequence[Piece]
    joints: Sequence[int]
    one_way: bool = False

    def law(self, q: Sequence[float], algebra: Algebra) -> Law:
        series, parallel, dead = algebra[:3]

        def value(
            ta: float, tb: float, ab: float, ah: float, bh: float, a: float, b: float
        ) -> float:
            ta, ah, tb, bh = series(ta, a), series(ah, a), series(tb, b), series(bh, b)
            ab = series(ab, series(a, b))
            ba = dead if self.one_way else ab
            if algebra is FLOW:  # the least cut
                return min(ta + tb, ah + bh, tb + ab + ah, ta + ba + bh)
            paths = (ta, ah), (tb, bh), (ta, ab, bh), (tb, ba, ah)
            return reduce(parallel, (reduce(series, path) for path in paths))

        laws = [x.law(q, algebra) for x in self.pieces] + [part(q[x], algebra) for x in self.joints]
        return joined(value, *laws)

    def build(self, net: Builder, q: Sequence[float], tail: int, head: int) -> None:
        a, b = (net.add(1, family)[0] for family in self.joints)
        sides = (tail, a), (tail, b), (a, b), (a, head), (b, head)
        for piece, poles in zip(self.pieces, sides, strict=True):
            piece.build(net, q, *poles)


@dataclass
class Joint(Piece):
    """Cliques that share both poles and a third node, and a piece from that node to each pole."""

    cliques: Sequence[Clique]
    sides: Sequence[Piece]

    def law(self, q: Sequence[float], algebra: Algebra) -> Law:
        """A value has a bit for each pair that is joined: the poles, and each with the third."""

        def pairs(clique: Clique) -> Law:
            own, node_q = q[clique.links], q[clique.nodes]
            alone = clique_hops(clique.inner, own, node_q, 2).get(math.inf, 0.0)
            apart = sum(
                chance * _search(1, up + 1, own, 1).get(math.inf, 0.0)
                for up, chance in enumerate(binomial(clique.inner, node_q))
            )
            # All three are apart so seldom that the digits which this difference loses are no loss.
            two, none = apart - alone, max(2 * alone - apart, 0.0)
            return {0: none, 1: two, 2: two, 4: two, 7: 1 - none - 3 * two}

        laws = [pairs(clique) for clique in self.cliques]
        for bit, side in zip((2, 4), self.sides, strict=False):
            laws.append(law_of((bit * x, p) for x, p in side.law(q, REACH).items()))
        bits = reduce(lambda a, b: joined(operator.or_, a, b), laws)
        return _valued(joined(lambda x: 1 if x & 1 or x == 6 else math.inf, bits), algebra)

    def build(self, net: Builder, q: Sequence[float], tail: int, head: int) -> None:
        [third] = net.add(1)
        for clique in self.cliques:
            clique.build(net, q, tail, head, third)
        for side, poles in zip(self.sides, ((tail, third), (third, head)), strict=False):
            side.build(net, q, *poles)


@dataclass
class Tied(Piece):
    """A piece with `ties` more links at random, which so seldom work that the law ignores them.

    They leave no two nodes that separate a branch, so the very many cuts do not factor.
    """

    piece: Piece
    ties: int
    links: int

    def law(self, q: Sequence[float], algebra: Algebra) -> Law:
        return self.piece.law(q, algebra)

    def build(self, net: Builder, q: Sequence[float], tail: int, head: int) -> None:
        first, pick = len(net.nodes), random.Random(self.ties)
        self.piece.build(net, q, tail, head)
        inner = range(first, len(net.nodes))
        net.join((pick.sample(inner, 2) for _ in range(self.ties)), self.links)


def paths(count: int, length: int, links: int) -> list[Piece]:
    return [Series([FatLink(1, links)] * length, [0] * (length - 1))] * count


@dataclass
class InDuct(Piece):
    """A piece whose links at its first pole lie in a risk group, which other pieces may share.

    Its law is right only while the group's q is 0 or 1.
    """

    piece: Piece
    group: int

    def law(self, q: Sequence[float], algebra: Algebra) -> Law:
        return {algebra.dead: 1.0} if q[self.group] else self.piece.law(q, algebra)

    def build(self, net: Builder, q: Sequence[float], tail: int, head: int) -> None:
        first = len(net.links)
        self.piece.build(net, q, tail, head)
        own = enumerate(net.links[first:], first)
        net.group_links[self.group] += [at for at, link in own if tail in link[:2]]

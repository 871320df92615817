"""The losses of networks glued together from sites, each of which can be solved alone.

A site's table gives the chance of each partition of its gateways, and a sweep over the gateways
multiplies the tables. Only positive terms are added, so floats keep their relative accuracy.
"""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal, localcontext
from functools import cache

import networkx as nx

Link = tuple[int, int]
Counts = tuple[int, ...]  # Nodes on each side of a site; a clique has one side.
Ports = tuple[tuple[int, int], ...]  # The number and the side of each working gateway.
Blocks = tuple[tuple[tuple[int, ...], int], ...]  # The gateways and the load of each component.
Table = dict[tuple[Blocks, int], float]

TOLERANCE = 1e-7


class NeglectedTooMuch(ArithmeticError):
    """A site that is taken never to split does so too often."""


class TooManyStates(Exception):
    """An answer would take too long to compute."""


@dataclass(frozen=True)
class Site:
    """A clique (one side; a link has two nodes), a complete bipartite graph, or `drawn` links.

    A `sound` site is taken never to split, and the error of that is bounded.
    """

    sides: tuple[tuple[int, ...], ...]
    q: float
    node_q: float = 0.0
    sound: bool = False
    drawn: tuple[Link, ...] = ()

    @property
    def nodes(self) -> tuple[int, ...]:
        return sum(self.sides, ())

    @property
    def links(self) -> list[Link]:
        if len(self.sides) == 2:
            return list(itertools.product(*self.sides))
        return list(self.drawn or itertools.combinations(self.nodes, 2))

    def split_bound(self, spare: int = 0) -> float:
        """At least the chance that some cut has at most `spare` working links."""
        if self.drawn:
            least = nx.edge_connectivity(nx.Graph(self.drawn)) - spare
            return math.comb(len(self.drawn), least) * self.q**least
        assert len(self.sides) == 1
        n = len(self.nodes)
        cuts = [(math.comb(n, k), k * (n - k)) for k in range(1, n // 2 + 1)]
        return sum(ways * math.comb(size, spare) * self.q ** (size - spare) for ways, size in cuts)


@dataclass
class Design:
    """Nodes count from 0. The order of the sites is that of the sweep."""

    sites: list[Site] = field(default_factory=list)
    failing: dict[int, float] = field(default_factory=dict)
    size: int = 0
    most_states: float = math.inf

    def nodes(self, count: int) -> tuple[int, ...]:
        self.size += count
        return tuple(range(self.size - count, self.size))

    def path(self, tail: int, head: int, q: float, length: int = 1) -> None:
        stops = (tail, *self.nodes(length - 1), head)
        self.sites += [Site((ends,), q) for ends in itertools.pairwise(stops)]

    def node_failure(self) -> list[float]:
        failure = {node: site.node_q for site in self.sites if site.node_q for node in site.nodes}
        failure |= self.failing
        return [failure.get(node, 0.0) for node in range(self.size)]

    def at(self, time: float) -> "Design":
        """Every positive q is raised to `time`."""
        sites = [replace(s, q=s.q**time, node_q=s.node_q and s.node_q**time) for s in self.sites]
        return Design(sites, {node: q and q**time for node, q in self.failing.items()}, self.size)


@dataclass(frozen=True)
class Question:
    """A component carries a load, which goes to a tally once the component can grow no more.

    | Kind       | Load                           | The loss is the weight of          |
    | clusters   | 1 if it holds a named terminal | over `limit` loaded components     |
    | all        | always 1                       | the same                           |
    | largest    | its size                       | no load reaching `limit`           |
    | pairs      | the marked nodes that it holds | two marks in different components  |
    | components | 1 if it holds the root         | one marked component, not the root |
    """

    kind: str
    limit: int = 1

    def loads(self, count: int, named: bool = False) -> tuple[tuple[int, int], ...]:
        """Each load that `count` connected nodes may have, with the number of ways."""
        if self.kind == "pairs":
            return ((0, 1), (1, count)) if count else ((0, 1),)
        if self.kind == "largest":
            return ((count, 1),) if count < self.limit else ()
        return ((int(named or self.kind == "all"), 1),)

    def merged(self, load: int) -> int | None:
        """None drops a state that can lose nothing."""
        if self.kind == "largest":
            return load if load < self.limit else None
        return None if self.kind == "pairs" and load > 1 else min(load, 1)

    def tallies(self, tally: int, load: int) -> tuple[int, ...]:
        if self.kind == "components":
            return (tally,) if load or tally else (0, 1)
        total = self.capped(tally + load * (self.kind != "largest"))
        return () if total is None else (total,)

    def capped(self, tally: int) -> int | None:
        if tally <= self.target:
            return tally
        return self.target if self.kind in ("clusters", "all") else None

    @property
    def target(self) -> int:
        if self.kind in ("clusters", "all"):
            return self.limit + 1
        return {"largest": 0, "pairs": 2, "components": 1}[self.kind]


def _across(inside: Counts, outside: Counts) -> int:
    return inside[0] * outside[-1] + (inside[1] * outside[0] if len(inside) == 2 else 0)


@cache
def _subsets(counts: Counts) -> list[tuple[Counts, Counts, int]]:
    """The nodes taken, the nodes left, and the number of ways."""
    return [
        (
            taken,
            tuple(n - k for n, k in zip(counts, taken, strict=True)),
            math.prod(map(math.comb, counts, taken)),
        )
        for taken in itertools.product(*(range(n + 1) for n in counts))
    ]


@cache
def _plus(counts: Counts, side: int, more: int = 1) -> Counts:
    return (*counts[:side], counts[side] + more, *counts[side + 1 :])


@cache
def _power(q: float, exponent: int) -> Decimal:
    return Decimal(q) ** exponent


@cache
def _connected(counts: Counts, q: float) -> Decimal:
    side = 0 if counts[0] else 1
    with localcontext(prec=120):  # The difference cancels where q is near 1.
        total = Decimal(1)
        for taken, left, ways in _subsets(_plus(counts, side, -1))[:-1]:
            inside = _plus(taken, side)
            total -= ways * _connected(inside, q) * _power(q, _across(inside, left))
        return total


@cache
def connected(counts: Counts, q: float) -> float:
    if sum(counts) > 1 and not all(counts):
        return 0.0
    return max(float(_connected(counts, q)), 0.0)


def _with_ports(counts: Counts, ports: Iterable[tuple[int, int]]) -> Counts:
    for _, side in ports:
        counts = _plus(counts, side)
    return counts


@cache
def _closed(inner: Counts, q: float, question: Question) -> Table:
    """The table of nodes that no gateway reaches, by the component of the first."""
    if not any(inner):
        return {((), 0): 1.0}
    side, table = 0 if inner[0] else 1, defaultdict(float)
    for taken, left, ways in _subsets(_plus(inner, side, -1)):
        inside = _plus(taken, side)
        if chance := ways * q ** _across(inside, left) * connected(inside, q):
            for load, count in question.loads(sum(inside)):
                for (_, tally), weight in _closed(left, q, question).items():
                    for total in question.tallies(tally, load):
                        table[(), total] += chance * count * weight
    return table


@cache
def _table(ports: Ports, inner: Counts, q: float, question: Question) -> Table:
    """By the component of the first gateway."""
    if not ports:
        return _closed(inner, q, question)
    table: Table = defaultdict(float)
    for picks in itertools.product((False, True), repeat=len(ports) - 1):
        held = (ports[0], *itertools.compress(ports[1:], picks))
        rest, names = tuple(p for p in ports if p not in held), tuple(n for n, _ in held)
        for taken, left, ways in _subsets(inner):
            inside = _with_ports(taken, held)
            chance = ways * q ** _across(inside, _with_ports(left, rest)) * connected(inside, q)
            for load, count in question.loads(sum(taken)) if chance else ():
                for (blocks, tally), weight in _table(rest, left, q, question).items():
                    table[((names, load), *blocks), tally] += chance * count * weight
    return table


@cache
def _site_table(site: Site, ports: Ports, inner: Counts, question: Question) -> Table:
    if site.sound:
        names = tuple(name for name, _ in ports)
        return {(((names, load),), 0): ways for load, ways in question.loads(sum(inner))}
    table: Table = defaultdict(float)
    for up, down, ways in _subsets(inner):
        if chance := ways * site.node_q ** sum(down) * (1 - site.node_q) ** sum(up):
            # Failed nodes stand alone, as in a clique whose links all fail.
            alone = _closed((sum(down),), 1.0, question).items()
            for (blocks, tally), weight in _table(ports, up, site.q, question).items():
                for (_, more), count in alone:
                    if (total := question.capped(tally + more)) is not None:
                        table[blocks, total] += chance * weight * count
    return table


def _opened(states: Table, node: int, q: float, named: bool, question: Question) -> Table:
    """A failed gateway is in no block."""
    after: Table = defaultdict(float)
    for (blocks, tally), weight in states.items():
        for load, _ in question.loads(1, named):
            after[(*blocks, ((node,), load)), tally] += weight * (1 - q)
            for total in question.tallies(tally, load) if q else ():
                after[blocks, total] += weight * q
    return after


def _glued(
    blocks: Blocks, more: Blocks, tally: int, done: set[int], question: Question
) -> Iterator[tuple[Blocks, int]]:
    """Merge the blocks that share a gateway, and forget the gateways that are `done`."""
    groups = [(set(names), load) for names, load in blocks]
    for names, load in more:
        met = [group for group in groups if not group[0].isdisjoint(names)]
        groups = [group for group in groups if group[0].isdisjoint(names)]
        if (total := question.merged(load + sum(group[1] for group in met))) is None:
            return
        groups.append((set().union(*(group[0] for group in met)), total))
    kept, tallies = [], [tally]
    for members, load in groups:
        if members := members - done:
            kept.append((tuple(sorted(members)), load))
        else:
            tallies = [total for before in tallies for total in question.tallies(before, load)]
    yield from ((tuple(sorted(kept)), total) for total in tallies)


def _marks(blocks: Blocks, tally: int, question: Question) -> int:
    return tally + sum(load for _, load in blocks) if question.kind == "pairs" else 0


def _crossed(
    states: Table, site: Site, gateways: set[int], done: set[int], question: Question
) -> Table:
    inner = tuple(len(set(side) - gateways) for side in site.sides)
    shape, after = replace(site, sides=(), drawn=()), defaultdict(float)

    @cache
    def rows(live: frozenset[int]) -> list[tuple[Blocks, int, float, int]]:
        found = [(n, side) for side, nodes in enumerate(site.sides) for n in nodes if n in live]
        ports = tuple((at, side) for at, (_, side) in enumerate(found))
        return [
            (
                tuple((tuple(found[at][0] for at in names), load) for names, load in blocks),
                tally,
                weight,
                _marks(blocks, tally, question),
            )
            for (blocks, tally), weight in _site_table(shape, ports, inner, question).items()
        ]

    for (blocks, tally), weight in states.items():
        room = 2 - _marks(blocks, tally, question)
        for more, extra, chance, marks in rows(frozenset(n for ns, _ in blocks for n in ns)):
            if marks <= room and (total := question.capped(tally + extra)) is not None:
                for state in _glued(blocks, more, total, done, question):
                    after[state] += weight * chance
    return after


def _vouched(design: Design, loss: float, worst: float, spare: int = 0) -> float:
    """`worst` is the most that one state can lose."""
    sound = [site for site in design.sites if site.sound]
    failure = design.node_failure()
    assert not any(failure[node] for site in sound for node in site.nodes)
    neglected = worst * sum(site.split_bound(spare) for site in sound)
    if neglected > TOLERANCE * loss:
        raise NeglectedTooMuch(f"up to {neglected:g} is missing from {loss:g}")
    return loss


def swept(design: Design, question: Question, named: tuple[int, ...] = ()) -> float:
    """`named` holds the terminals, or the root from which extra components are counted."""
    uses = Counter(node for site in design.sites for node in site.nodes)
    gateways = {node for node in uses if uses[node] > 1} | {*named, *design.failing}
    gateways |= {design.sites[0].nodes[0]} if not gateways else set()
    failure, seen, states = design.node_failure(), set(), {((), 0): 1.0}
    for site in design.sites:
        here = gateways.intersection(site.nodes)
        for node in sorted(here - seen):
            states = _opened(states, node, failure[node], node in named, question)
        if len(states) * len(site.nodes) ** (len(here) - 1) > design.most_states:
            raise TooManyStates
        seen |= here
        uses.subtract(here)
        states = _crossed(states, site, here, {n for n in here if not uses[n]}, question)
    worst = {"pairs": math.comb(design.size, 2), "components": design.size}.get(question.kind, 1)
    return _vouched(design, states.get(((), question.target), 0.0), worst)


def clique_two_path_loss(nodes: int, link_failure: float) -> float:
    """By the size of the first node's two-path class, on which the rest hangs by bridges."""
    q = Decimal(link_failure)

    @cache
    def hanging(core: int, left: int) -> Decimal:
        total = Decimal(not left)
        for size in range(1, left + 1):
            cut = core * size
            apart = q ** (size * (left - size) + cut - 1) * (q + cut * (1 - q))
            piece = math.comb(left - 1, size - 1) * _connected((size,), link_failure)
            total += piece * apart * hanging(core, left - size)
        return total

    @cache
    def chance(among: int, size: int) -> Decimal:
        if size == among:
            return 1 - sum((chance(among, k) for k in range(1, among)), Decimal())
        return math.comb(among - 1, size - 1) * chance(size, size) * hanging(size, among - size)

    with localcontext(prec=120):
        return float(nodes * sum(chance(nodes, k) * (nodes - k) for k in range(1, nodes)) / 2)


def bridged_two_path_loss(design: Design) -> float:
    """For cliques joined by bridges, across which no pair ever has two paths."""
    return sum(clique_two_path_loss(len(s.nodes), s.q) for s in design.sites if len(s.nodes) > 2)


def _labels(count: int, links: list[Link]) -> list[int]:
    labels = list(range(count))
    for tail, head in links:
        old, new = labels[tail], labels[head]
        labels = [new if label == old else label for label in labels]
    return labels


def _two_path_pairs(sizes: list[int], links: list[Link]) -> int:
    without = [_labels(len(sizes), links[:at] + links[at + 1 :]) for at in range(len(links))]
    classes: Counter[tuple[int, ...]] = Counter()
    for size, *labels in zip(sizes, _labels(len(sizes), links), *without, strict=True):
        classes[tuple(labels)] += size
    return sum(math.comb(size, 2) for size in classes.values())


def skeleton_two_path_loss(design: Design, given_disconnected: bool) -> float:
    """Enumerate the few links between sound sites, each of which counts as one heavy node."""
    sites = [site for site in design.sites if site.sound]
    joins = [site for site in design.sites if not site.sound]
    home = {node: at for at, site in enumerate(sites) for node in site.nodes}
    sizes = [len(site.nodes) for site in sites]
    links = [(home[tail], home[head]) for tail, head in (join.nodes for join in joins)]
    whole, loss, counted = _two_path_pairs(sizes, links), 0.0, 0.0
    for ups in itertools.product((False, True), repeat=len(links)):
        working = list(itertools.compress(links, ups))
        if not given_disconnected or len(set(_labels(len(sizes), working))) > 1:
            chance = math.prod(1 - j.q if up else j.q for j, up in zip(joins, ups, strict=True))
            loss += chance * (whole - _two_path_pairs(sizes, working))
            counted += chance
    return _vouched(design, loss, whole, spare=1) / _vouched(design, counted, 1)

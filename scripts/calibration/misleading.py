"""Wide cases with rows of like cuts, or with sites that only their weights tell apart."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from netrel import Network, Unreliability
from scripts.calibration.cases import Case, Draws
from scripts.calibration.truths import CompleteGraph

_HUB, _HUB_SPLIT = 24, 1e-9  # its nodes; its chance of splitting, as a share of the loss


class Builder:
    def __init__(self, draws: Draws) -> None:
        self._random = draws.random
        self._nodes: list[float] = []
        self._links: list[tuple[int, int, float]] = []

    def nodes(self, count: int, q: float = 0.0) -> list[int]:
        self._nodes += [q] * count
        return list(range(len(self._nodes) - count, len(self._nodes)))

    def join(self, pairs: Iterable[tuple[int, int]], q: float) -> None:
        self._links += [(*pair, q) for pair in pairs]

    def site(self, size: int, split: float) -> list[int]:
        """A clique that splits with about this probability."""
        nodes = self.nodes(size)
        self.join(itertools.combinations(nodes, 2), (split / size) ** (1 / (size - 1)))
        return nodes

    def some(self, nodes: Sequence[int], count: int) -> list[int]:
        return self._random.choice(nodes, count, replace=count > len(nodes)).tolist()

    def bundle(self, left: Sequence[int], right: Sequence[int], width: int, q: float) -> None:
        """Links that are all down with probability q."""
        pairs = zip(self.some(left, width), self.some(right, width), strict=True)
        self.join(pairs, q ** (1 / width))

    def network(self) -> Network:
        nodes, links = self._random.permutation(len(self._nodes)), np.array(self._links)
        links = self._random.permutation(links)
        ends, failure = np.argsort(nodes)[links[:, :2].astype(int)], np.array(self._nodes)[nodes]
        return Network(nodes.tolist(), ends, link_failure=links[:, 2], node_failure=failure)


def any_of(chances: Iterable[float]) -> float:
    return -math.expm1(sum(math.log1p(-chance) for chance in chances))


def clique_routes(
    build: Builder, routes: int, length: int, size: int, q: float, decoy: float = 0.0
) -> tuple[Unreliability, float]:
    """Chains of cliques between two hubs. A decoy is a cut at a terminal, that much likelier."""
    loss = any_of([float(CompleteGraph(q).pair_apart(size))] * length) ** routes
    left, right = (build.site(_HUB, _HUB_SPLIT * loss) for _ in range(2))
    for first, last in zip(build.some(left, routes), build.some(right, routes), strict=True):
        for ends in itertools.pairwise([first, *build.nodes(length - 1), last]):
            build.join(itertools.combinations([*ends, *build.nodes(size - 2)], 2), q)
    [source] = build.nodes(1) if decoy else left[:1]
    if decoy:
        build.bundle([source], left, 3, decoy * loss)
    return Unreliability([source, right[0]]), any_of([loss, decoy * loss])


def layers(
    build: Builder, widths: Sequence[int], chances: Sequence[float], routes: int = 1
) -> tuple[Unreliability, float]:
    """Layers of failing nodes, each joined to all of the next. One is down with its chance."""
    source, sink = build.nodes(2)
    for _ in range(routes):
        rows = [build.nodes(n, p ** (1 / n)) for n, p in zip(widths, chances, strict=True)]
        for before, after in itertools.pairwise([[source], *rows, [sink]]):
            build.join(itertools.product(before, after), 0.0)
    return Unreliability([source, sink]), any_of(chances) ** routes


def bundled_ring(
    build: Builder, sizes: Sequence[int], width: int, q: float, least: int
) -> tuple[Unreliability, float]:
    """Sites joined by bundles of many poor links, and a largest component of `least` nodes."""
    sites, count, loss = [build.site(size, _HUB_SPLIT * q * q) for size in sizes], len(sizes), 0.0
    for at, site in enumerate(sites):
        build.bundle(sites[at - 1], site, width, q)
    for down in range(2, count + 1):
        for cuts in itertools.combinations(range(count), down):
            arcs = itertools.pairwise([*cuts, cuts[0] + count])
            if max(sum([*sizes, *sizes][start:end]) for start, end in arcs) < least:
                loss += q**down * (1 - q) ** (count - down)
    return Unreliability(min_component=least), loss


_RING = (25, 14, 35, 25, 14, 35, 25, 14)
_PLANS = {
    "clique-routes": [
        partial(clique_routes, routes=12, length=10, size=5, q=0.05),
        partial(clique_routes, routes=12, length=10, size=5, q=0.2, decoy=6.0),
        partial(clique_routes, routes=8, length=8, size=5, q=0.01),
        partial(clique_routes, routes=12, length=10, size=4, q=0.02, decoy=2.0),
        partial(clique_routes, routes=8, length=6, size=10, q=0.2, decoy=6.0),
    ],
    "layers": [
        partial(layers, widths=(14, 20, 30, 20, 14), chances=(1e-10, 5e-10, 1e-9, 5e-10, 1e-10)),
        partial(layers, widths=(22,) * 7, chances=(1e-22,) * 7),
        partial(layers, widths=(12,) * 12, chances=(1e-12,) * 12),
        partial(layers, widths=(8,) * 6, chances=(1e-4,) * 6, routes=2),
    ],
    "bundled-ring": [
        partial(bundled_ring, sizes=_RING, width=width, q=1e-5, least=131) for width in (10, 40)
    ],
}


def misleading_cases(variant: int = 0) -> Iterator[Case]:
    draws = Draws(variant)
    for family, plans in _PLANS.items():
        for number, plan in enumerate(plans, 1):
            measure, loss = plan(build := Builder(draws))
            yield Case(f"{family}-{number}", build.network(), measure, partial(float, loss))


def is_misleading(case: Case) -> bool:
    return case.name.rpartition("-")[0] in _PLANS

"""Wide cases from the generator, and some with sites that only their weights tell apart."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from random import Random

import numpy as np

from netrel import Network, Unreliability
from scripts.calibration.cases import Case, Draws
from scripts.hunting.problems import generate, traits_of

_SITE_SPLIT = 1e-9  # a site's chance of splitting, as a share of the loss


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


def bundled_ring(
    build: Builder, sizes: Sequence[int], width: int, q: float, least: int
) -> tuple[Unreliability, float]:
    """Sites joined by bundles of many poor links, and a largest component of `least` nodes."""
    sites, count, loss = [build.site(size, _SITE_SPLIT * q * q) for size in sizes], len(sizes), 0.0
    for at, site in enumerate(sites):
        build.bundle(sites[at - 1], site, width, q)
    for down in range(2, count + 1):
        for cuts in itertools.combinations(range(count), down):
            arcs = itertools.pairwise([*cuts, cuts[0] + count])
            if max(sum([*sizes, *sizes][start:end]) for start, end in arcs) < least:
                loss += q**down * (1 - q) ** (count - down)
    return Unreliability(min_component=least), loss


_RING = (25, 14, 35, 25, 14, 35, 25, 14)
_GENERATED = 9  # networks of each variant, between two terminals


def misleading_cases(variant: int = 0) -> Iterator[Case]:
    draws = Draws(variant)
    for number, width in enumerate((10, 40), 1):
        measure, loss = bundled_ring(build := Builder(draws), _RING, width, 1e-5, 131)
        yield Case(f"bundled-ring-{number}", build.network(), measure, partial(float, loss))
    plain = ("two",), ("two", "failing nodes")
    seeds = (x for x in itertools.count(10**6 * variant) if traits_of(Random(x)) in plain)
    for number, case in enumerate(map(generate, itertools.islice(seeds, _GENERATED)), 1):
        yield Case(f"generated-{number}", case.network, case.measure, partial(float, case.loss))


def is_misleading(case: Case) -> bool:
    return case.name.startswith(("bundled-ring", "generated"))

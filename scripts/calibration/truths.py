"""Known answers that owe nothing to sampling: closed forms in exact arithmetic, and enumeration."""

import itertools
import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache

import numpy as np

import netrel
from netrel.measures import Measure


class CompleteGraph:
    """Recurrences on the size of the component that holds the first node."""

    def __init__(self, link_failure: float) -> None:
        self.q = Fraction(str(link_failure))
        self.connected = cache(self._connected)

    def _connected(self, nodes: int) -> Fraction:
        return 1 - sum((self.first_component(nodes, size) for size in range(1, nodes)), Fraction())

    def first_component(self, nodes: int, size: int) -> Fraction:
        apart = self.q ** (size * (nodes - size))
        return math.comb(nodes - 1, size - 1) * self.connected(size) * apart

    def mean(self, nodes: int, of_size: Callable[[int], Fraction | int]) -> Fraction:
        sizes = range(1, nodes + 1)
        return sum((self.first_component(nodes, k) * of_size(k) for k in sizes), Fraction())

    def pair_apart(self, nodes: int) -> Fraction:
        return self.mean(nodes, lambda size: Fraction(nodes - size, nodes - 1))

    def pair_apart_with_failing_nodes(self, nodes: int, node_failure: float) -> Fraction:
        """The two terminals never fail."""
        q, others = Fraction(str(node_failure)), nodes - 2
        chances = [
            math.comb(others, k) * (1 - q) ** k * q ** (others - k) for k in range(nodes - 1)
        ]
        return sum((p * self.pair_apart(k + 2) for k, p in enumerate(chances)), Fraction())

    def more_clusters(self, nodes: int, most: int) -> Fraction:
        if not nodes or not most:
            return Fraction(nodes > 0)
        return self.mean(nodes, lambda size: self.more_clusters(nodes - size, most - 1))

    def all_smaller(self, nodes: int, least: int) -> Fraction:
        @cache
        def among(left: int) -> Fraction:
            if left < least:
                return Fraction(1)
            return self.mean(left, lambda size: among(left - size) if size < least else 0)

        return among(nodes)

    def extra_components(self, nodes: int) -> Fraction:
        return self.mean(nodes, lambda size: Fraction(nodes, size)) - 1


def ring_lost_pairs(nodes: int, link_failure: float) -> float:
    up = 1 - Fraction(str(link_failure))
    lost = sum((1 - up**gap) * (1 - up ** (nodes - gap)) for gap in range(1, nodes))
    return float(nodes * lost / 2)


def ring_split(nodes: int, q: float) -> float:
    return sum(math.comb(nodes, k) * q**k * (1 - q) ** (nodes - k) for k in range(2, nodes + 1))


def tree_lost_pairs(parents: list[int], link_failure: list[float]) -> float:
    """Link i joins node i + 1 to `parents[i]`, an earlier node."""
    log_up = np.zeros((len(parents) + 1,) * 2)
    for node, (parent, q) in enumerate(zip(parents, link_failure, strict=True), 1):
        log_up[node, :node] = log_up[:node, node] = log_up[parent, :node] + math.log1p(-q)
    return float(-np.expm1(log_up).sum() / 2)


def under_copula(independent: Callable[[float], float], q: float, copula: netrel.Copula) -> float:
    """Integrate over the common factor and the scale, given which the links are independent."""
    from scipy import stats

    freedom, correlation = copula.degrees_of_freedom, float(copula.correlation)
    factors = np.linspace(-9, 9, 361)
    thresholds, weights = np.array([stats.norm.ppf(q)]), np.ones(1)
    if freedom is not None:
        squares = np.geomspace(1e-6, 20 * freedom, 400)
        thresholds = stats.t.ppf(q, freedom) * np.sqrt(squares / freedom)
        weights = stats.chi2.pdf(squares, freedom) * squares
    shifted = thresholds[:, None] + math.sqrt(correlation) * factors
    given = np.vectorize(independent)(stats.norm.cdf(shifted / math.sqrt(1 - correlation)))
    density = np.outer(weights, stats.norm.pdf(factors))
    return float((given * density).sum() / density.sum())


def enumerated(network: netrel.Network, measure: Measure) -> float:
    """The loss of a pair or component measure, or the min-component criterion, over all states."""
    assert network.link_failure is not None
    links, nodes = len(network.ends), len(network.nodes)
    failure = np.concatenate((network.link_failure, network.node_failure))
    uncertain = np.flatnonzero(failure)
    down = np.zeros((2 ** len(uncertain), len(failure)), bool)
    down[:, uncertain] = list(itertools.product((False, True), repeat=len(uncertain)))
    weights = np.where(down, failure, 1 - failure).prod(axis=1)
    working = ~down[:, :links] & ~down[:, links + network.ends].any(axis=2)

    def joined(working: np.ndarray) -> np.ndarray:
        labels = np.tile(np.arange(nodes, dtype=np.int8), (len(working), 1))
        for (tail, head), works in zip(network.ends, working.T, strict=True):
            is_moved = (labels == labels[:, [tail]]) & works[:, None]
            labels = np.where(is_moved, labels[:, [head]], labels)
        return labels[:, :, None] == labels[:, None, :]

    together = joined(working)
    sizes = together.sum(axis=2)
    if isinstance(measure, netrel.Unreliability):
        return float(weights @ (sizes.max(axis=1) < measure.min_component))
    if isinstance(measure, netrel.Components):
        counts = (1 / sizes).sum(axis=1).round()
        return float(weights @ (counts - counts[0]))
    if isinstance(measure, netrel.TwoPathPairs):
        for link in range(links):
            together &= joined(working & (np.arange(links) != link))
    pairs = together.sum(axis=(1, 2)) / 2
    if measure.given_disconnected:
        weights = weights * (sizes[:, 0] < nodes)
        weights /= weights.sum()
    return float(weights @ (pairs[0] - pairs))

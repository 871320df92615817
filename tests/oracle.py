"""Brute-force answers that share no code with netrel, and small networks to try them on."""

import itertools
import math
from collections import Counter

import numpy as np

from netrel import Components, ConnectedPairs, Network, TwoPathPairs, Unreliability

CRITERIA = ("terminals", "clusters", "largest-component")
KINDS = (*CRITERIA, "pairs", "two-path-pairs", "components")


def labels_of(node_count, links):
    label = list(range(node_count))
    for u, v in links:
        old, new = label[u], label[v]
        label = [new if x == old else x for x in label]
    return label


def pair_count(label):
    return sum(size * (size - 1) // 2 for size in Counter(label).values())


def state_value(network, measure, links):
    """The measure when exactly `links` work."""
    count = len(network.nodes)
    label = labels_of(count, links)
    if isinstance(measure, Unreliability):
        if measure.min_component:
            return float(max(Counter(label).values()) < measure.min_component)
        terminals = measure.terminals or network.terminals or network.nodes
        return float(len({label[network.nodes.index(t)] for t in terminals}) > measure.max_clusters)
    if isinstance(measure, Components):
        return len(set(label))
    if isinstance(measure, ConnectedPairs):
        return pair_count(label)
    # By Menger's theorem, two such paths exist when no single link separates the pair.
    without = [labels_of(count, links[:at] + links[at + 1 :]) for at in range(len(links))]
    return pair_count(zip(label, *without, strict=True))


def states(network):
    """Yield every possible state's probability and its working links."""
    failure = [*network.link_failure.tolist(), *network.node_failure.tolist()]
    outcomes = [[(up, p) for up, p in ((True, 1 - q), (False, q)) if p > 0] for q in failure]
    ends = network.ends.tolist()
    for state in itertools.product(*outcomes):
        node_up = [up for up, _ in state[len(ends) :]]
        links = [
            (u, v)
            for (u, v), (up, _) in zip(ends, state, strict=False)
            if up and node_up[u] and node_up[v]
        ]
        yield math.prod(p for _, p in state), links


def enumerate_value(network, measure=None):
    """The exact mean of the measure, or None if its condition never holds."""
    measure = measure or Unreliability()
    cases = list(states(network))
    if getattr(measure, "given_disconnected", False):
        cases = [(p, up) for p, up in cases if len(set(labels_of(len(network.nodes), up))) > 1]
    if not cases:
        return None
    total = math.fsum(p * state_value(network, measure, links) for p, links in cases)
    return total / math.fsum(p for p, _ in cases)


def with_failure(network, part, position, probability):
    """The same network with the probability of one "link" or "node" replaced."""
    failure = {"link": network.link_failure.copy(), "node": network.node_failure.copy()}
    failure[part][position] = probability
    return Network(
        network.nodes, network.ends, link_failure=failure["link"], node_failure=failure["node"]
    )


def random_network(seed, *, failing_nodes=False):
    """A small multigraph, at times with loops, isolated nodes and probabilities of 0 and 1."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(3, 7))
    ends = rng.integers(count, size=(int(rng.integers(1, 5)), 2)).tolist()
    if rng.random() < 0.9:
        ends += [[node, (node + 1) % count] for node in range(count)]

    def probabilities(size, high, zero_share):
        kind = rng.choice(3, size, p=[zero_share, 0.04, 0.96 - zero_share])
        return np.choose(kind, [0.0, 1.0, rng.uniform(0.05, high, size)])

    return Network(
        [f"n{name}" for name in rng.permutation(count)],
        rng.permutation(ends),
        link_failure=probabilities(len(ends), 0.7, 0.3 if failing_nodes else 0.08),
        node_failure=probabilities(count, 0.3, 0.5) if failing_nodes else None,
    )


def random_measure(seed, network, kind):
    rng = np.random.default_rng([seed, 1])
    count = len(network.nodes)
    if kind == "largest-component":
        return Unreliability(min_component=int(rng.integers(2, count + 1)))
    if kind in ("terminals", "clusters"):
        size = int(rng.integers(2 if kind == "terminals" else 3, count + 1))
        clusters = 1 if kind == "terminals" else int(rng.integers(2, size))
        return Unreliability(rng.choice(network.nodes, size, replace=False), max_clusters=clusters)
    if kind == "components":
        return Components()
    pairs = ConnectedPairs if kind == "pairs" else TwoPathPairs
    return pairs(given_disconnected=seed % 3 == 0)

"""The networks and the timing that the sections on the evolution methods share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import netrel
from scripts.benchmarks.common import Case, Settings


def timed(case: Case, method: str, settings: Settings, **options: Any) -> netrel.Result:
    """Run for about `settings.seconds` of sampling, whatever the set-up takes."""
    trial = case.estimate(method, options=options, samples=30)
    return case.estimate(
        method, options=options, max_seconds=settings.seconds + trial.setup_seconds
    )


def node_case(name: str, ends: Any, failure: Any, terminals: Sequence[int]) -> Case:
    """Nodes fail, but not the links or the terminals, which are given by position."""
    failure = np.array(failure)
    failure[list(terminals)] = 0
    nodes = range(1, len(failure) + 1)
    network = netrel.Network(nodes, ends, link_failure=0.0, node_failure=failure, name=name)
    return Case(network, [position + 1 for position in terminals])


def random_case(nodes: int, links: int, failure: Sequence[float], degree: int) -> Case:
    """A random graph, between the two unlinked nodes whose degrees are nearest to `degree`."""
    pairs = np.transpose(np.triu_indices(nodes, 1))
    order = np.random.default_rng(1).permutation(len(pairs))
    ends, unlinked = pairs[order[:links]], pairs[order[links:]]
    misfit = np.abs(np.bincount(ends.ravel(), minlength=nodes) - degree)
    terminals = unlinked[np.argmin(misfit[unlinked].sum(axis=1))].tolist()
    name = f"random, {nodes} nodes and {links} links"
    return node_case(name, ends, np.resize(failure, nodes), terminals)


def unequal_case(name: str, *terminals: object) -> Case:
    """Link failure probabilities are log-uniform from 1e-6 to 0.1."""
    network = netrel.read_network(name, link_failure=0.5)
    failure = 10 ** np.random.default_rng(1).uniform(-6, -1, len(network.ends))
    return Case(
        netrel.Network(network.nodes, network.ends, link_failure=failure, name=name), terminals
    )

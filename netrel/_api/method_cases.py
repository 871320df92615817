"""Small problems with known answers, for each measure and failure model that a method takes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netrel._algorithms.copula import link_thresholds, upper_tail
from netrel._algorithms.counting import enumerated_law
from netrel._common.risk_groups import RiskGroup
from netrel._ext.sampling.stop import Stop
from netrel._io.reading import read_network
from netrel._methods.base import Method
from netrel._problem.problem import Problem
from netrel._runs.request import NamedProblem, named_problem
from netrel.dependence import Copula
from netrel.errors import InputError
from netrel.measures import Components, ConnectedPairs, Measure, TwoPathPairs, Unreliability
from netrel.network import Network

_CORRELATION, _QUADRATURE_POINTS = 0.4, 48


class Case(NamedTuple):
    name: str
    named: NamedProblem
    loss: float


def _networks() -> dict[str, Network]:
    bridge, grid = read_network("bridge", link_failure=0.3), read_network("grid:3x3")
    clique = read_network("complete:5", link_failure=0.55)
    unequal = np.linspace(0.05, 0.5, len(grid.ends))
    # Parallel links, a loop, and links that never and always fail.
    ends = [(0, 1), (0, 1), (1, 2), (2, 2), (2, 3), (3, 4), (4, 0), (1, 3), (0, 2), (4, 5), (5, 3)]
    awkward = [0.5, 0.4, 0.3, 0.2, 0.35, 0.0, 0.45, 1.0, 0.6, 0.3, 0.2]
    return {
        "bridge": bridge,
        "unequal grid": Network(grid.nodes, grid.ends, link_failure=unequal),
        "complete graph": clique,
        "multigraph": Network(range(1, 7), ends, link_failure=awkward),
    }


def _measures(network: Network) -> dict[str, Measure]:
    count = len(network.nodes)
    return {
        "two terminals": Unreliability([1, count]),
        "all terminals": Unreliability(),
        "two clusters": Unreliability(max_clusters=2),
        "largest component": Unreliability(min_component=count - 1),
        "pairs": ConnectedPairs(),
        "two-path pairs": TwoPathPairs(),
        "components": Components(),
    }


def _problems() -> Iterator[tuple[str, NamedProblem]]:
    networks = _networks()
    for name, network in networks.items():
        for asked, measure in _measures(network).items():
            yield f"{name}, {asked}", named_problem(network, measure)
    bridge = networks["bridge"]
    nodes = Network(bridge.nodes, bridge.ends, link_failure=0.2, node_failure=[0.03, 0.2, 0.1, 0])
    duct = RiskGroup("duct", 0.15, links=(0, 1))
    groups = Network(bridge.nodes, bridge.ends, link_failure=0.2, risk_groups=[duct])
    for asked, measure in _measures(bridge).items():
        yield f"failing nodes, {asked}", named_problem(nodes, measure)
        yield f"a risk group, {asked}", named_problem(groups, measure)
        yield f"dependent links, {asked}", named_problem(bridge, measure, Copula(_CORRELATION))


def _mean_loss(problem: Problem) -> float:
    """Return the exact mean loss, by enumeration.

    Under the copula, links are independent given its common factor, which is integrated out by
    Gauss-Hermite quadrature.
    """
    if problem.dependence is None:
        law = enumerated_law(problem, math.inf, Stop()) or {}
        return math.fsum(loss * chance for loss, chance in law.items())
    factors, weights = np.polynomial.hermite_e.hermegauss(_QUADRATURE_POINTS)
    shifted = link_thresholds(problem) - math.sqrt(_CORRELATION) * factors[:, None]
    given = upper_tail(shifted / math.sqrt(1 - _CORRELATION), 0.0)
    losses = [_mean_loss(replace(problem, link_failure=x, dependence=None)) for x in given]
    return float(np.average(losses, weights=weights))


def cases_for(method: Method) -> list[Case]:
    """Return the cases that the method declares, and that its own check lets through."""
    taken = []
    for name, named in _problems():
        with suppress(InputError):
            if method.takes(named.problem):
                if method.check:
                    method.check(named.problem, method.with_defaults({}))
                taken.append((name, named))
    return [Case(name, named, _mean_loss(named.problem)) for name, named in taken]

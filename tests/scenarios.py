"""Small problems of every kind that netrel declares, each with its answer by enumeration.

A scenario is a question together with a set of needs, such as failing nodes. The scenarios come
from netrel's own lists, so a new question or need fails here until it is given a truth. The truths
share no code with netrel, and cases are chosen by their truths alone, never by a method's answer.
"""

import itertools
import math
import random
import zlib
from functools import cache
from typing import NamedTuple

import numpy as np

import netrel
from netrel._problem.capabilities import NEEDS
from netrel._problem.questions.registry import QUESTIONS
from tests.enumeration import States, one_factor_matrix, random_network

NODES, GROUPS = "failing nodes", "risk groups"
ONE_WAY, DEPENDENT = "one-way links", "dependent links"
# Node weights arise only inside a reduction, so no user can ask for them.
POSED_NEEDS = [need.name for need in NEEDS if need.name != "node weights"]
WITH_SOURCES = ("terminals", "max-hops", "min-flow", "supply", "shortfall")
USUAL, RARE = (0.5, 0.3, 0.2, 0.05), (1e-2, 1e-3, 1e-4)
FEWEST_CASES = 4  # of a scenario, not counting those whose answer is certain
CAPACITIES = (0.1, 0.2, 0.3, 0.7, 1.1, 0.0)  # Their sums tie in decimal, though not in binary.


class Scenario(NamedTuple):
    kind: str
    needs: tuple[str, ...] = ()

    def __str__(self):
        return ", ".join((self.kind, *self.needs))

    @property
    def can_be_posed(self):
        """One-way links need sources, and risk groups do not go with dependent links."""
        lacks_sources = ONE_WAY in self.needs and self.kind not in WITH_SOURCES
        return not (lacks_sources or {GROUPS, DEPENDENT} <= set(self.needs))


COMBINATIONS = [
    Scenario(question.kind, needs)
    for question in QUESTIONS
    for count in range(len(POSED_NEEDS) + 1)
    for needs in itertools.combinations(POSED_NEEDS, count)
]
SCENARIOS = [each for each in COMBINATIONS if each.can_be_posed]


class Case(NamedTuple):
    seed: int
    network: netrel.Network
    measure: object
    dependence: netrel.Copula | None
    value: float
    loss: float  # the mean distance from the value of the best state that is possible
    variance: float  # of the value of one state
    rows: dict  # of a table: each load's or pair's chance of being cut off

    def estimate(self, method, **settings):
        settings = {"seed": self.seed, "workers": 1, "store": False} | settings
        return netrel.estimate(
            self.network, self.measure, method=method, dependence=self.dependence, **settings
        )


def _question(kind, states, pick, is_directed):
    """Return a random measure of this kind, its value in each state, and a table's rows."""
    nodes = list(states.network.nodes)
    sources = nodes[: pick.randint(1, 2)]
    others = nodes[len(sources) :]
    loads = pick.sample(others, pick.randint(1, min(3, len(others))))
    terminals = pick.sample(nodes, pick.randint(2, len(nodes)))
    demand = {load: pick.choice((0.1, 0.3, 0.45)) for load in loads}
    hops = states.hops(sources) if kind in WITH_SOURCES else None
    match kind:
        case "terminals" if pick.random() < 0.6 and not is_directed:
            return netrel.Unreliability(terminals), states.parted(terminals), {}
        case "terminals":
            measure = netrel.Unreliability(loads, sources=sources)
            return measure, np.any([np.isinf(hops[x]) for x in loads], axis=0), {}
        case "max-hops":
            most = pick.randint(1, 3)
            measure = netrel.Unreliability(loads, sources=sources, max_hops=most)
            return measure, np.any([hops[x] > most for x in loads], axis=0), {}
        case "min-flow":
            least = pick.choice((0.1, 0.3, 0.3, 0.4))
            measure = netrel.Unreliability(loads, sources=sources, min_flow=least)
            return measure, states.shortfall(sources, dict.fromkeys(loads, least), least) > 0, {}
        case "shortfall":
            return netrel.Supply(sources, loads, demand), states.shortfall(sources, demand), {}
        case "supply":
            rows = {load: np.isinf(hops[load]) for load in loads}
            values = sum(demand[load] * rows[load] for load in loads)
            return netrel.Supply(sources, loads, demand), values, rows
        case "each-pair":
            pairs = pick.sample(list(itertools.combinations(nodes, 2)), 3)
            rows = {frozenset(pair): states.apart(*pair) for pair in pairs}
            return netrel.EachPair(pairs=pairs), np.sum(list(rows.values()), axis=0), rows
        case "clusters":
            terminals = pick.sample(nodes, pick.randint(3, len(nodes)))
            most = pick.randint(2, len(terminals) - 1)
            measure = netrel.Unreliability(terminals, max_clusters=most)
            return measure, states.clusters(terminals) > most, {}
        case "largest-component":
            least = pick.randint(2, len(nodes))
            return netrel.Unreliability(min_component=least), states.largest() < least, {}
        case "components":
            return netrel.Components(), states.clusters(nodes), {}
        case "pairs":
            measure = netrel.ConnectedPairs(given_disconnected=pick.random() < 0.3)
            return measure, states.joined_pairs(), {}
        case "two-path-pairs":
            measure = netrel.TwoPathPairs(given_disconnected=pick.random() < 0.3)
            return measure, states.two_path_pairs(), {}
    raise NotImplementedError(f"the question {kind} has no truth; add one to tests/scenarios.py")


def make_case(scenario, seed, levels=USUAL, without=None):
    """A random case, or None if its condition never holds. `without` takes one need out of it."""
    if unknown := set(scenario.needs) - {NODES, GROUPS, ONE_WAY, DEPENDENT}:
        raise NotImplementedError(f"{unknown} has no truth; add one to tests/scenarios.py")
    pick, needs = random.Random(f"case {seed}"), set(scenario.needs) - {without}
    base = random_network(seed, nodes_fail=True, groups=2, levels=levels, size=(6, 9))
    count, is_carried = len(base.ends), scenario.kind in ("min-flow", "shortfall")
    one_way = [pick.random() < 0.7 for _ in range(count)]
    network = netrel.Network(
        base.nodes,
        [sorted(ends) if pick.random() < 0.7 else ends for ends in base.ends.tolist()],
        link_failure=base.link_failure,
        node_failure=base.node_failure / 2 if NODES in needs else None,
        risk_groups=base.risk_groups if GROUPS in needs else (),
        one_way=one_way if ONE_WAY in needs else None,
        capacity=[pick.choice(CAPACITIES) for _ in range(count)] if is_carried else None,
    )
    states, dependence = States(network), None
    measure, values, rows = _question(scenario.kind, states, pick, ONE_WAY in scenario.needs)
    chances = states.chances
    if DEPENDENT in needs:
        freedom, is_common = pick.choice((None, 4)), pick.random() < 0.5
        loadings = np.array([0.8 if is_common else pick.uniform(-0.5, 0.85) for _ in range(count)])
        correlation = 0.8**2 if is_common else one_factor_matrix(loadings)
        dependence = netrel.Copula(correlation, degrees_of_freedom=freedom)
        chances = states.dependent_chances(loadings, freedom)
    if getattr(measure, "given_disconnected", False):
        chances = chances * (states.clusters(network.nodes) > 1)
    if not chances.any():
        return None
    chances, values = chances / chances.sum(), 1.0 * values
    possible = values[chances > 0]
    losses = np.abs(values - (possible.max() if "pairs" in scenario.kind else possible.min()))
    value, loss = math.fsum(chances * values), chances @ losses
    truths = {key: math.fsum(chances[is_lost]) for key, is_lost in rows.items()}
    variance = chances @ (losses - loss) ** 2
    return Case(seed, network, measure, dependence, value, loss, variance, truths)


def _has_its_needs(case, scenario):
    network = case.network
    absent = {NODES: not network.node_failure.any(), ONE_WAY: network.one_way is None}
    return not any(absent.get(need) for need in scenario.needs)


def random_cases(scenario, levels=USUAL):
    """Each scenario has networks of its own, so that together they meet many shapes."""
    first = zlib.crc32(str(scenario).encode())
    for seed in range(first, first + 500):
        if (case := make_case(scenario, seed, levels)) and _has_its_needs(case, scenario):
            yield case
    raise AssertionError(f"too few cases of {scenario}")


@cache
def cases(scenario):
    """Return cases that a sampler can answer precisely, and up to two whose answer is certain.

    For each need, there is a case in which ignoring it would change the answer by over 5%.
    """
    uncertain, certain, unseen = [], [], set(scenario.needs)
    wanted = 10 if unseen <= {NODES} else FEWEST_CASES
    for case in random_cases(scenario):
        if case.loss == 0:
            certain.append(case)
        elif case.variance < 10 * case.loss**2:
            plainer = {need: make_case(scenario, case.seed, without=need) for need in unseen}
            seen = {
                need
                for need, other in plainer.items()
                if other and abs(other.value - case.value) > 0.05 * case.loss
            }
            if seen or len(uncertain) < wanted:
                uncertain.append(case)
            unseen -= seen
        if len(uncertain) >= wanted and not unseen:
            return uncertain + certain[:2]

"""Runs of `auto` and `cuts` on networks too wide to solve, each with its true loss.

`assets/designs-0002.sql` has them all, tagged by their names, as drawn by the release that wrote
format 0002.
"""

import itertools

import netrel
from netrel import Network, RiskGroup, Supply, Unreliability
from scripts.calibration.truths import CompleteGraph

SIZE, Q = 18, 0.55
ENDS = list(itertools.combinations(range(SIZE), 2))
APART, SPLIT = (
    float(CompleteGraph(Q).pair_apart(SIZE)),
    float(CompleteGraph(Q).more_clusters(SIZE, 1)),
)


def clique(**more):
    return Network(range(SIZE), ENDS, link_failure=Q, **more)


def with_a_small_clique():
    small = list(itertools.combinations(range(SIZE - 1, SIZE + 5), 2))
    network = Network(range(SIZE + 5), ENDS + small, link_failure=[Q] * len(ENDS) + [0.1] * 15)
    return network, 1 - (1 - SPLIT) * float(1 - CompleteGraph(0.1).more_clusters(6, 1))


def both_ways():
    """A search from the source tries only one link of each opposite pair."""
    return Network(range(SIZE), ENDS + [x[::-1] for x in ENDS], link_failure=Q, one_way=True)


TWO = Unreliability([1], sources=[0])
SITE = RiskGroup("site", 1e-5, nodes=[1])
# By name: the network, the measure, the true loss, and any further keywords of `estimate`.
CASES = {
    "all": (clique(), None, SPLIT, {}),
    "blocks": (with_a_small_clique()[0], None, with_a_small_clique()[1], {}),
    "pairs": (clique(), netrel.ConnectedPairs(), len(ENDS) * APART, {}),
    "given": (
        clique(),
        netrel.ConnectedPairs(given_disconnected=True),
        len(ENDS) * APART / SPLIT,
        {},
    ),
    "supply": (clique(), Supply([0]), (SIZE - 1) * APART, {}),
    "few loads": (clique(), Supply([0], [1, 2]), 2 * APART, {}),
    "one-way": (both_ways(), TWO, APART, {}),
    "flow": (clique(capacity=1), Unreliability([1], sources=[0], min_flow=1), APART, {}),
    "groups": (clique(risk_groups=[SITE]), TWO, 1e-5 + (1 - 1e-5) * APART, {}),
    "frequency": (clique(repair_hours=10), TWO, APART, {"frequency": True}),
    "sensitivities": (clique(), TWO, APART, {"options": {"sensitivities": True}}),
}


def estimate(name, method, **keywords):
    network, measure, _, more = CASES[name]
    return netrel.estimate(network, measure, method=method, seed=1, **more, **keywords)


def improve(**keywords):
    asked = {"new_link_failure": 0.5, "candidates": [(0, 1), (2, 3)], "seed": 1}
    return netrel.improve(clique(), Unreliability([0, 1]), **asked, **keywords)

"""Every sampler gives the same bits with any number of workers, and when it is resumed."""

import itertools

import pytest

import netrel
from netrel import ConnectedPairs, EachPair, Network, RiskGroup, Supply, Unreliability
from netrel._methods.registry import METHOD_NAMES, get_method
from tests.methods.test_every_method import SAMPLING, declares
from tests.processes import bits, query
from tests.scenarios import DEPENDENT, GROUPS, NODES, ONE_WAY, Scenario

MEASURES = {
    Scenario("terminals"): Unreliability([1, 20]),
    Scenario("terminals", (DEPENDENT,)): Unreliability([1, 20]),
    Scenario("pairs", (NODES,)): ConnectedPairs(),
    Scenario("supply", (GROUPS,)): Supply([1], [7, 13, 20]),
    Scenario("each-pair"): EachPair([1, 7, 20]),
    Scenario("terminals", (ONE_WAY,)): Unreliability([20], sources=[1]),
    Scenario("shortfall"): Supply([1], [7, 20], 1),
}
SAMPLED = [
    (name, scenario)
    for scenario in MEASURES
    for name in METHOD_NAMES
    if get_method(name).sampler and declares(name, scenario)
]
REPLICATIONS = 6


def network_for(name, scenario):
    """`auto` samples only a network that is too wide to solve, and `cuts` is made for those."""
    is_wide = name in ("auto", "cuts")
    base = netrel.read_network("complete:20" if is_wide else "dodecahedron")
    count, needs = len(base.ends), scenario.needs
    return Network(
        base.nodes,
        base.ends,
        link_failure=0.6 if is_wide else 0.1,
        node_failure=0.01 if NODES in needs else None,
        risk_groups=[RiskGroup("duct", 0.05, links=[0, 1, 9])] if GROUPS in needs else (),
        one_way=[link % 5 == 0 for link in range(count)] if ONE_WAY in needs else None,
        capacity=[1.0] * count if scenario.kind == "shortfall" else None,
    )


def test_no_sampler_is_left_out():
    assert {name for name, _ in SAMPLED} == {x for x in METHOD_NAMES if get_method(x).sampler}


@pytest.mark.parametrize(("name", "scenario"), SAMPLED, ids=str)
def test_workers_and_resuming_leave_no_trace(name, scenario):
    def estimate(**settings):
        return netrel.estimate(
            network_for(name, scenario),
            MEASURES[scenario],
            method=name,
            options=None if name == "cuts" else SAMPLING.get(name),
            dependence=netrel.Copula(0.3) if DEPENDENT in scenario.needs else None,
            seed=7,
            **settings,
        )

    # Methods differ a millionfold in the size of a replication, so the run grows until it has
    # several. Each step ends inside a replication, which the next step has to do again.
    stepped, workers = estimate(samples=3, workers=2), itertools.cycle((3, 2))
    assert not stepped.exact
    while query("SELECT count(*) FROM run_replications")[0][0] < REPLICATIONS:
        samples = 4 * stepped.samples + 1
        stepped = netrel.resume(stepped.run_id, samples=samples, workers=next(workers))
        assert stepped.samples == samples
    assert query("SELECT count(DISTINCT run_id), sum(samples) FROM run_replications") == [
        (1, stepped.samples)
    ]
    assert query("SELECT count(DISTINCT mean) > 1 FROM run_replications") == [(1,)]
    assert bits(stepped) == bits(estimate(samples=stepped.samples, workers=1, store=False))

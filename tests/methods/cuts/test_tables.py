"""Tables, risk groups and new links where no exact method fits; the answers are known."""

import itertools

import numpy as np
import pytest

import netrel
from netrel import Network, RiskGroup, Unreliability
from scripts.calibration.truths import CompleteGraph

QUIET = {"store": False, "workers": 1, "seed": 1}
SIZE, WEAK = 20, 0.02


def ring_of_cliques(count, q, tail=0, **more):
    """Single links join the cliques, away from each one's node 0. A path hangs on node 1."""
    inner = [
        (SIZE * at + a, SIZE * at + b)
        for at in range(count)
        for a, b in itertools.combinations(range(SIZE), 2)
    ]
    joins = [(SIZE * at + 5, SIZE * ((at + 1) % count) + 6) for at in range(count)]
    path = list(itertools.pairwise([1, *range(SIZE * count, SIZE * count + tail)]))
    failure = [WEAK] * len(joins + path) + [q] * len(inner)
    return Network(range(SIZE * count + tail), joins + path + inner, link_failure=failure, **more)


def both_ways(steps, count):
    return (1 - (1 - WEAK) ** steps) * (1 - (1 - WEAK) ** (count - steps))


def assert_right(rows, truths):
    assert not any(row.warning for row in rows)
    values, errors = np.array([(row.unreliability, row.std_error) for row in rows]).T
    assert (errors <= 0.005 * values).all()
    assert (np.abs(values - truths) <= 4 * errors + 1e-12 * values).all()


def test_deep_and_shallow_loads_of_one_table():
    found = netrel.supply(ring_of_cliques(4, 0.1, tail=3), sources=[0], rel_error=0.005, **QUIET)
    assert found.result.choice == "cuts"
    assert not found.result.warnings
    within = float(CompleteGraph(0.1).pair_apart(SIZE))

    def truth(node):
        if node >= 4 * SIZE:
            return 1 - (1 - WEAK) ** (node - 4 * SIZE + 1)
        if node in (5, 6):  # its own links must fail together with the ring
            return within * (1 - (1 - WEAK) ** 4 / 2)
        return both_ways(node // SIZE, 4) or within

    assert_right(found.loads, [truth(int(load.node)) for load in found.loads])
    assert found.loads[-1].unreliability < 1e-18


def test_pairs_within_and_across_sites():
    terminals = [0, 1, 2, SIZE, SIZE + 1, 2 * SIZE + 3]
    found = netrel.pairs(ring_of_cliques(3, 0.1), terminals=terminals, rel_error=0.005, **QUIET)
    within = float(CompleteGraph(0.1).pair_apart(SIZE))
    sites = [[int(node) // SIZE for node in pair.nodes] for pair in found.pairs]
    assert_right(found.pairs, [within if a == b else both_ways(1, 3) for a, b in sites])


def test_a_duct_far_from_the_terminals_and_its_frequency():
    """It holds one link of each way round, so it is a cut by itself."""
    duct = RiskGroup("duct", 1e-3, links=[1, 2], repair_hours=100)
    network = ring_of_cliques(4, 0.1, risk_groups=[duct], repair_hours=10)
    measure = Unreliability([0, 2 * SIZE])
    found = netrel.importance(network, measure, frequency=True, rel_error=0.004, **QUIET)
    result, plain = found.result, both_ways(2, 4)
    assert not result.exact
    assert not result.warnings
    assert abs(result.value - (1e-3 + 0.999 * plain)) < 4 * result.std_error
    assert found.entries[0].name == "duct"
    assert abs(found.entries[0].birnbaum - (1 - plain)) < 4 * found.entries[0].std_error
    link_slope = 0.999 * (1 - WEAK) * (1 - (1 - WEAK) ** 2)
    truth = 8760 * (1e-3 * (1 - plain) / 100 + 4 * WEAK * link_slope / 10)
    assert (
        abs(result.outages_per_year - truth) < 4 * result.series["outages_per_year"].std_errors[0]
    )
    assert netrel.cuts(network, measure, top=1, **QUIET).cuts[0].parts == ("duct",)


def test_the_best_new_link_joins_opposite_sites():
    measure = Unreliability([0, 2 * SIZE + 1])
    found = netrel.improve(ring_of_cliques(4, 0.01), measure, new_link_failure=0.1, add=1, **QUIET)
    [best] = found.candidates
    assert sorted(int(node) // SIZE for node in best.nodes) == [0, 2]
    assert abs(best.loss - 0.1 * both_ways(2, 4)) <= 4 * best.std_error + 1e-9 * best.loss
    assert "not proven" in found.notes[0]


def test_candidates_that_are_left_out_help_less():
    network = netrel.read_network("grid:2x13", link_failure=0.01)
    listed = netrel.improve(network, new_link_failure=0.05, **QUIET).candidates
    assert 200 <= len(listed) < 325
    others = set(itertools.combinations(network.nodes, 2)) - {each.nodes for each in listed}
    rest = netrel.improve(network, new_link_failure=0.05, candidates=others, **QUIET).candidates
    assert rest[0].loss >= listed[-1].loss


def test_a_load_behind_too_many_cuts_is_right_or_else_warned():
    """Twenty routes of two links make a million cuts, which outweigh those around its two ends."""
    cliques = [
        (SIZE * at + a, SIZE * at + b)
        for at in range(2)
        for a, b in itertools.combinations(range(SIZE), 2)
    ]
    routes = [(SIZE * side + 1 + at % 19, 2 * SIZE + at) for at in range(20) for side in range(2)]
    network = Network(range(3 * SIZE), cliques + routes, link_failure=0.01)
    truth = (1 - 0.99**2) ** 20
    found = netrel.supply(network, sources=[0], loads=range(SIZE, SIZE + 5), **QUIET)
    for load in found.loads:
        assert not load.warning
        assert load.unreliability == pytest.approx(truth, rel=0.01)
    idle = RiskGroup("idle", 0.1, links=[0])
    grouped = Network(network.nodes, network.ends, link_failure=0.01, risk_groups=[idle])
    asked = {"sources": [0], "loads": [SIZE], "samples": 500, **QUIET}
    [load] = netrel.supply(grouped, **asked).loads
    assert load.unreliability == pytest.approx(truth, rel=0.01)
    [load] = netrel.supply(grouped, method="cuts", options={"reductions": False}, **asked).loads
    assert load.warning == "unconfirmed"
    assert load.interval[1] > truth

"""Sources, supply, pairs, frequency, risk groups and new links, against enumeration."""

import itertools
import random

import numpy as np
import pytest

import netrel
from netrel import EachPair, InputError, Network, RiskGroup, Supply, Unreliability
from tests.enumeration import States, random_network

MODELS = [(False, 0), (True, 0), (False, 2), (True, 2)]
models = pytest.mark.parametrize(("nodes_fail", "groups"), MODELS)
QUIET = {"store": False, "workers": 1}


def close(value, rel=1e-11):
    return pytest.approx(value, rel=rel, abs=0)


def questions(network, seed):
    """Each measure with the loss of every state."""
    pick, states = random.Random(seed), States(network)
    sources = pick.sample(network.nodes, pick.randint(1, 2))
    loads = pick.sample(network.nodes, pick.randint(2, len(network.nodes)))
    demand = {load: pick.choice([0, 1, 2.5]) for load in loads} | {loads[0]: 1}
    pairs = pick.sample(list(itertools.combinations(network.nodes, 2)), 3)
    cut_off = {load: states.cut_off(load, sources) for load in loads}
    return states, [
        (Unreliability(loads), 1.0 * states.parted(loads)),
        (Unreliability(loads, sources=sources), 1.0 * np.any(list(cut_off.values()), axis=0)),
        (Supply(sources, loads, demand), sum(demand[x] * 1.0 * cut_off[x] for x in loads)),
        (EachPair(pairs=pairs), sum(1.0 * states.apart(*pair) for pair in pairs)),
    ]


def cases(count, nodes_fail, groups, **shape):
    for seed in range(count):
        network = random_network(seed, nodes_fail=nodes_fail, groups=groups, **shape)
        states, asked = questions(network, seed)
        for measure, losses in asked:
            yield network, states, measure, losses


def rows_of(result, states):
    if series := result.series.get("load_unreliability"):
        return series, [states.mean(states.cut_off(x, result.sources)) for x in series.keys]
    if series := result.series.get("pair_unreliability"):
        return series, [states.mean(states.apart(*pair)) for pair in series.keys]
    return None, []


@models
def test_exact_values_and_rows(nodes_fail, groups):
    for network, states, measure, losses in cases(25, nodes_fail, groups, levels=(0.3, 1e-3, 1e-9)):
        result = netrel.estimate(network, measure, method="exact", **QUIET)
        assert result.loss == close(states.mean(losses))
        series, truths = rows_of(result, states)
        assert list(series.values if series else ()) == close(truths)


@models
def test_exact_importances_and_frequency(nodes_fail, groups):
    for network, states, measure, losses in cases(12, nodes_fail, groups, levels=(0.3, 1e-3, 1e-6)):
        found = netrel.importance(network, measure, frequency=True, **QUIET)
        assert found.result.exact
        assert len({x.position for x in found.entries if x.part == "group"}) == groups
        for entry in found.entries:
            if (part := states.part_of(entry.part, entry.position)) in states.free:
                truth = states.slope(losses, part)
                assert entry.birnbaum == pytest.approx(truth, rel=1e-9, abs=1e-28)
        truth = states.outages_per_year(losses)
        assert found.result.outages_per_year == pytest.approx(truth, rel=1e-9, abs=1e-26)


def scores(values, errors, truths):
    """A value that is right to five digits and within its error says nothing of a bias.

    Its error is a floor for rare draws that it has not met, and those all pull the same way.
    """
    return [
        (value - truth) / error if error else 1e9 * (value != close(truth))
        for value, error, truth in zip(values, errors, truths, strict=True)
        if not abs(value - truth) < min(1.01 * error, 1e-5 * truth)
    ]


def assert_standard(found):
    found = np.array([score for score in found if abs(score) > 1e-3])
    assert len(found) > 15
    assert np.abs(found).max() < 4.5
    assert abs(found.mean()) < 0.5


@models
def test_rare_values_and_rows_by_cuts(nodes_fail, groups):
    asked = {"method": "cuts", "options": {"reductions": False}, "samples": 10_000}
    found, errors = [], []
    for seed, (network, states, measure, losses) in enumerate(
        cases(16, nodes_fail, groups, levels=(0.1, 0.02, 1e-4))
    ):
        result = netrel.estimate(network, measure, seed=seed, **asked, **QUIET)
        found += scores([result.loss], [result.std_error], [states.mean(losses)])
        errors.append(result.rel_error)
        if (rows := rows_of(result, states))[0]:
            found += scores(rows[0].values, rows[0].std_errors, rows[1])
    assert_standard(found)
    assert np.median(errors) < 0.005


@pytest.mark.parametrize(("nodes_fail", "groups"), MODELS[1:3])
@pytest.mark.parametrize("method", ["crude", "cuts"])
def test_sampled_importances_and_frequency(nodes_fail, groups, method):
    found, frequencies = [], []
    for seed, (network, states, measure, losses) in enumerate(cases(12, nodes_fail, groups)):
        if np.ptp(losses[states.chances > 0]) == 0:
            continue
        ranking = netrel.importance(
            network, measure, method=method, frequency=True, samples=40_000, seed=seed, **QUIET
        )
        for x in ranking.entries:
            if not x.warning and 0 < x.failure < 1:
                truth = states.slope(losses, states.part_of(x.part, x.position))
                found += scores([x.birnbaum], [x.std_error], [truth])
        series = ranking.result.series["outages_per_year"]
        frequencies += scores(series.values, series.std_errors, [states.outages_per_year(losses)])
    assert_standard(found)
    assert_standard(frequencies)


@pytest.mark.parametrize("correlation", [0.0, -0.2, np.eye(5)])
def test_sources_under_a_copula(correlation):
    network = netrel.read_network("bridge", link_failure=0.3)
    asked = {
        "dependence": netrel.Copula(correlation),
        "samples": 300_000,
        "method": "crude",
    } | QUIET
    fed = netrel.estimate(network, Unreliability([4], sources=[1]), seed=1, **asked)
    joined = netrel.estimate(network, Unreliability([1, 4]), seed=2, **asked)
    assert abs(fed.loss - joined.loss) < 4 * np.hypot(fed.std_error, joined.std_error)


@models
def test_the_cuts_are_the_minimal_failing_sets(nodes_fail, groups):
    for network, states, measure, losses in cases(10, nodes_fail, groups):
        if isinstance(measure, EachPair):
            continue
        found, truth = netrel.cuts(network, measure, top=500, **QUIET), states.minimal_sets(losses)
        listed = {}
        for cut in found.cuts:
            named = ("link", cut.links), ("group", cut.groups), ("node", cut.nodes)
            parts = frozenset(states.part_of(kind, x) for kind, places in named for x in places)
            listed[parts] = cut.share * found.result.loss / cut.probability
        assert found.is_complete
        assert listed == pytest.approx(truth)


def with_links(network, pairs, failure):
    ends = [[network.nodes.index(node) for node in pair] for pair in pairs]
    return Network(
        network.nodes,
        np.vstack((network.ends, ends)),
        link_failure=[*network.link_failure, *[failure] * len(ends)],
        node_failure=network.node_failure,
        risk_groups=network.risk_groups,
    )


@models
def test_every_new_link_and_a_greedy_choice(nodes_fail, groups):
    for seed in range(3):
        network = random_network(seed, nodes_fail=nodes_fail, groups=groups, size=(5, 6))

        def truths(pairs, network=network, seed=seed):
            states, asked = questions(with_links(network, pairs, 0.05), seed)
            return [states.mean(losses) for _, losses in asked]

        everyone = list(itertools.combinations(network.nodes, 2))
        alone = {pair: truths([pair]) for pair in everyone}
        for at, (measure, _) in enumerate(questions(network, seed)[1]):
            ranked = netrel.improve(network, measure, new_link_failure=0.05, **QUIET).candidates
            assert {x.nodes: x.loss for x in ranked} == close({x: alone[x][at] for x in everyone})
            assert ranked[0].loss == close(min(x[at] for x in alone.values()))
            found = netrel.improve(network, measure, new_link_failure=0.05, add=2, **QUIET)
            first, second = found.candidates
            assert first.loss == close(ranked[0].loss)
            rest = [truths([first.nodes, x])[at] for x in everyone if x != first.nodes]
            assert second.loss == close(min(rest))
            assert "not a proven optimum" in found.notes[0]


def test_the_reference_values_of_the_bridge():
    timed = netrel.read_network("bridge", mtbf_hours=900, repair_hours=100)
    result = netrel.estimate(timed, Unreliability([1, 4]), frequency=True, **QUIET)
    assert (result.outages_per_year, result.mean_outage_hours) == close((3.86316, 48.7982), 2e-6)
    assert timed.network_hash == netrel.read_network("bridge", link_failure=0.1).network_hash
    group = RiskGroup("duct", 0.01, links=[timed.links.index(x) for x in [("1", "2"), ("3", "4")]])
    ducted = Network(timed.nodes, timed.ends, link_failure=0.1, risk_groups=[group])
    assert netrel.estimate(ducted, Unreliability([1, 4]), **QUIET).value == close(0.0240148)


def test_the_indices_of_a_feeder():
    network = netrel.read_network("path:3", outages_per_year=0.1, repair_hours=4)
    result = netrel.supply(
        network, sources=[1], demand={2: 30, 3: 10}, frequency=True, **QUIET
    ).result
    assert (result.saifi, result.saidi, result.caidi) == close((0.125, 0.5, 4), 1e-4)


def test_a_tiny_row_keeps_its_digits_beside_a_large_one():
    ends = [(0, 1)] + [(0, 2), (2, 3), (3, 0)] * 5
    network = Network("sabc", ends, link_failure=[1e-3] + [1e-2] * 15)
    tiny = 1e-10 * (2e-10 - 1e-20)
    loads = netrel.supply(network, sources=["s"], **QUIET).loads
    assert [x.unreliability for x in loads] == close([1e-3, tiny, tiny], 1e-13)
    pairs = {x.nodes: x.unreliability for x in netrel.pairs(network, **QUIET).pairs}
    assert (pairs["s", "a"], pairs["b", "c"]) == close((1e-3, tiny), 1e-13)


def test_targets():
    network = netrel.read_network("path:4", link_failure=0.1)
    exact = netrel.supply(network, sources=[1], target=0.19, **QUIET)
    assert [x.verdict for x in exact.loads] == ["misses", "meets", "meets"]
    sampled = netrel.supply(
        network, sources=[1], target=0.19, method="crude", samples=2000, seed=1, **QUIET
    )
    assert [x.verdict for x in sampled.loads] == ["misses", "too close", "meets"]


DUCTED = Network(
    "abc",
    [(0, 1), (1, 2), (0, 2)],
    link_failure=0.1,
    risk_groups=[RiskGroup("d", 0.1, links=[0, 1])],
)
PLAIN = netrel.read_network("ring:3", link_failure=0.1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: netrel.estimate(DUCTED, method="turnip"),
            "take risk groups; use auto, exact, cuts, crude, crude-skip, pmc, gs",
        ),
        (
            lambda: netrel.estimate(DUCTED, netrel.Components(), method="cuts"),
            "risk groups with the measure comp",
        ),
        (
            lambda: netrel.estimate(DUCTED, dependence=netrel.Copula(0.5)),
            "risk groups do not go with dep",
        ),
        (lambda: netrel.bounds(DUCTED), "do not take risk groups"),
        (lambda: netrel.cuts(PLAIN, EachPair()), "not listed for the measure each-pair"),
        (lambda: netrel.supply(PLAIN, sources=[1], method="gs"), "not take the measure supply"),
        (lambda: netrel.supply(PLAIN), "names no sources; give each with -s"),
        (lambda: netrel.supply(PLAIN, sources=[9]), "source '9' is not a node"),
        (lambda: netrel.supply(PLAIN, sources=[1], demand=0), "no demand"),
        (lambda: netrel.supply(PLAIN, sources=[1], demand="mw"), "no numbers 'mw'"),
        (lambda: netrel.supply(PLAIN, sources=[1, 2, 3]), "no node is left"),
        (lambda: netrel.pairs(PLAIN, pairs=[(1, 1)]), "paired with itself"),
        (lambda: Unreliability(sources=[1], max_clusters=2), "sources do not go with max_clusters"),
        (
            lambda: netrel.estimate(PLAIN, frequency=True),
            "link 1 - 2 has none above 0; give --repair-hours",
        ),
        (
            lambda: netrel.estimate(random_network(1), frequency=True, method="pmc"),
            "no frequency; use auto",
        ),
        (lambda: netrel.improve(PLAIN), "--new-link-failure"),
        (lambda: netrel.improve(PLAIN, new_link_failure=0.1, add=4), "only 3 candidates"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_supply_on_a_grid_that_is_merged_in_the_order_of_a_sweep():
    network = netrel.read_network("grid:7x7", link_failure=0.01)
    loads = netrel.supply(network, sources=[1], method="exact", **QUIET).loads
    truth = netrel.estimate(network, netrel.Unreliability([1, 49]), method="exact", **QUIET).value
    assert {x.node: x.unreliability for x in loads}["49"] == pytest.approx(truth, rel=1e-12)

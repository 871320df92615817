"""Generalized splitting with independent failures."""

import itertools
import math
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.random import SFC64

import netrel
from netrel._ext.sampling.stop import Stop, Stopped
from netrel._ext.splitting.component_tracker import ComponentTracker
from netrel._ext.splitting.cut_tracker import CutTracker
from netrel._ext.splitting.gibbs import IndependentChain
from netrel._ext.splitting.splitting import SplittingSampler
from netrel._ext.splitting.word_tracker import WordTracker
from netrel._methods.base import Setup
from netrel._methods.splitting.gs import METHOD
from netrel._methods.splitting.models import model_of
from netrel._methods.splitting.pilot import next_level, place_levels
from netrel._problem.building import build_problem
from netrel.errors import LimitError
from tests import oracle

SEVEN = [1, 4, 7, 10, 13, 16, 20]
DEFAULTS = METHOD.with_defaults({})


def split(network, terminals=None, *, samples, measure=None, **options):
    measure = measure or netrel.Unreliability(terminals)
    return netrel.estimate(
        network,
        measure,
        method="gs",
        options=options,
        samples=samples,
        seed=1,
        workers=1,
        store=False,
    )


def assert_near(result, truth, precision):
    assert abs(result.value - truth) <= 4 * result.std_error
    assert result.rel_error < precision
    assert not result.warnings


def dodecahedron_problem(failure):
    network = netrel.read_network("dodecahedron", link_failure=failure)
    return build_problem(network, netrel.Unreliability([1, 20]))


@pytest.mark.parametrize(
    ("name", "terminals", "failure", "truth", "levels", "published_variance"),
    [
        ("dodecahedron", [1, 20], 1e-1, 2.87960125339e-03, 9, 16.2),
        ("dodecahedron", [1, 20], 1e-3, 2.00601808922e-09, 29, 59.1),
        ("dodecahedron", [1, 20], 1e-6, 2.00000600002e-18, 59, 124),
        ("dodecahedron", SEVEN, 1e-2, 7.16277107703e-06, 18, 33.8),
        ("dodecahedron", SEVEN, 1e-5, 7.00016000270e-15, 48, 91.0),
        ("grid:50x50", [1, 2500], 1e-2, 2.0403040e-04, 13, 21.7),
    ],
)
def test_published_cases(name, terminals, failure, truth, levels, published_variance):
    network = netrel.read_network(name, link_failure=failure)
    result = split(network, terminals, samples=2500 if "grid" in name else 10_000)
    assert_near(result, truth, 0.06)
    assert abs(result.details["levels"] - levels) <= 2
    assert result.rel_variance < published_variance / 2


def test_many_levels_leave_no_bias():
    network = netrel.read_network("dodecahedron", link_failure=1e-3)
    assert_near(split(network, samples=280_000, down_given_failure=False), 2.00300118393e-08, 0.005)


def test_three_dodecahedra():
    network = netrel.read_network("dodecahedra:3", link_failure=1e-6)
    result = split(network, [1, 20], samples=3000, pilot_size=300)
    assert abs(result.value - 8.00007200043e-54) <= 4 * result.std_error < 0.5 * result.value


def test_unequal_probabilities():
    plain = netrel.read_network("dodecahedron", link_failure=0.1)
    failure = 10 ** -np.random.default_rng(1).uniform(1, 4, 30)
    network = netrel.Network(plain.nodes, plain.ends, link_failure=failure)
    truth = netrel.estimate(network, netrel.Unreliability([1, 20]), method="exact", store=False)
    assert_near(split(network, [1, 20], samples=20_000), truth.value, 0.03)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"repair_times": "uniform", "splitting_factor": 3},
        {"repair_times": "normal", "sweep_order": "random"},
    ],
    ids=["default", "uniform", "normal"],
)
def test_rare_failures_of_links_and_nodes_match_enumeration(options):
    errors, variances = [], []
    for kind, seed in itertools.product(oracle.CRITERIA, range(8)):
        common = oracle.random_network(seed, failing_nodes=seed % 2)
        network = netrel.Network(
            common.nodes,
            common.ends,
            link_failure=common.link_failure**2,
            node_failure=common.node_failure**2,
        )
        measure = oracle.random_measure(seed, network, kind)
        truth = oracle.enumerate_value(network, measure)
        result = split(network, measure=measure, samples=25_000, pilot_size=400, **options)
        assert abs(result.value - truth) <= 4.5 * result.std_error + 1e-12 * truth, seed
        if not result.exact:
            errors.append(result.value / truth - 1)
            variances.append(result.rel_error**2)
    assert abs(np.mean(errors)) <= 4 * math.sqrt(sum(variances)) / len(errors) < 0.02


@pytest.mark.parametrize("law", ["exponential", "uniform", "normal"])
def test_probabilities_below_the_grain_of_a_uniform(law):
    network = netrel.read_network("ring:4", link_failure=1e-25)
    result = split(network, samples=10_000, repair_times=law, pilot_size=1000)
    assert_near(result, 6e-50, 0.05)


def test_an_answer_too_small_for_a_double_is_flagged():
    result = split(netrel.read_network("ring:4", link_failure=1e-200), samples=10, pilot_size=50)
    assert result.value == 0
    assert [warning.code for warning in result.warnings] == ["underflow"]


def assert_same_samples(problem, kind, seed, random_order):
    """`kind` shares no logic with labelled components, yet must decide alike at every turn."""
    batches = []
    for tracker in kind(problem.graph), ComponentTracker(problem.graph):
        failure = problem.part_failure
        with np.errstate(divide="ignore"):
            rates = -np.log(failure[: tracker.element_count])
        chain = IndependentChain(tracker, "exponential", rates, [-0.65, -0.55, -0.4], random_order)
        sampler = SplittingSampler(chain, 2, True)
        moments = sampler.run(SFC64(seed), 150, Stop()).moments
        batches.append((moments, sampler.share_moments(150)[0].tolist()))
    assert batches[0][0].mean > 0
    assert batches[0] == batches[1]


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.booleans(), st.booleans())
def test_a_watched_cut_draws_the_same_samples(seed, failing_nodes, random_order):
    """Two grids joined by a few links have no small side, and many pockets."""
    rng = np.random.default_rng(seed)
    grid = netrel.read_network("grid:7x7", link_failure=0.1).ends
    extra = rng.integers(49, size=(4, 2)) + np.array([[0, 49], [0, 49], [0, 49], [0, 0]])
    ends = np.concatenate([grid, grid + 49, extra])
    network = netrel.Network(
        range(98),
        ends,
        link_failure=rng.uniform(0.01, 0.1, len(ends)),
        node_failure=rng.choice([0, 0.01], 98) * failing_nodes,
    )
    terminals = [24, 73, *rng.integers(98, size=rng.integers(4))]
    problem = build_problem(network, netrel.Unreliability(terminals))
    assert_same_samples(problem, CutTracker, seed, random_order)


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.integers(4, 63), st.booleans())
def test_sets_in_one_word_draw_the_same_samples(seed, links, random_order):
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(links // 2, links + 1))
    ends = [(node - 1, node) for node in range(1, nodes)]
    ends += rng.integers(nodes, size=(links - len(ends), 2)).tolist()
    network = netrel.Network(range(nodes), ends, link_failure=rng.uniform(0.05, 0.3, links))
    terminals = [0, nodes - 1, *rng.integers(nodes, size=rng.integers(3))]
    problem = build_problem(network, netrel.Unreliability(terminals))
    assert_same_samples(problem, WordTracker, seed, random_order)


def test_a_replication_does_not_depend_on_earlier_ones():
    problem = dodecahedron_problem(1e-3)
    tuning = METHOD.prepare(problem, DEFAULTS, Setup()).tuning
    fresh, used = (METHOD.sampler(problem, DEFAULTS, tuning) for _ in range(2))
    used.run(SFC64(5), 300, Stop())
    assert used.run(SFC64(1), 500, Stop()).moments == fresh.run(SFC64(1), 500, Stop()).moments


def test_a_resumed_run_keeps_its_levels():
    network = netrel.read_network("dodecahedron", link_failure=1e-2)
    first = netrel.estimate(network, method="gs", samples=1000, seed=1, workers=1)
    resumed = netrel.resume(first.run_id, samples=5000, workers=1)
    whole = split(network, samples=5000)
    assert (resumed.value, resumed.series) == (whole.value, whole.series)


def test_the_two_smallest_cuts_share_the_failures():
    network = netrel.read_network("dodecahedron", link_failure=1e-6)
    series = split(network, [1, 20], samples=30_000).series["link_down_given_failure"]
    for ends, share, error in zip(series.keys, series.values, series.std_errors, strict=True):
        if {"1", "20"} & set(ends):
            assert abs(share - 0.5) <= 4 * error < 0.05
        else:
            assert share < 1e-3


@pytest.mark.parametrize("seed", range(4))
def test_shares_match_enumeration(seed):
    network = oracle.random_network(seed, failing_nodes=True)
    measure = oracle.random_measure(seed, network, "clusters")
    whole = oracle.enumerate_value(network, measure)
    result = split(network, measure=measure, samples=100_000)
    assert len(result.series) == (2 if 1e-12 < whole < 1 - 1e-12 else 0)
    for name, series in result.series.items():
        part = name.partition("_")[0]
        for at, failure in enumerate(getattr(network, f"{part}_failure")):
            down = oracle.enumerate_value(oracle.with_failure(network, part, at, 1), measure)
            truth = failure * down / whole
            assert abs(series.values[at] - truth) <= 4.5 * series.std_errors[at] + 1e-9
            assert series.std_errors[at] < 0.02


def test_shares_are_kept_on_large_networks_only_on_request():
    network = netrel.read_network("ring:501", link_failure=1e-2)
    assert not split(network, samples=10, pilot_size=20).series
    asked = split(network, samples=10, pilot_size=20, down_given_failure=True)
    assert list(asked.series) == ["link_down_given_failure"]


@pytest.mark.parametrize("failure", [0.0, 1.0])
def test_certain_answers_need_no_pilot(failure):
    result = split(netrel.read_network("bridge", link_failure=failure), samples=10)
    assert (result.exact, result.value) == (True, failure)


def test_levels_keep_ties_together():
    assert next_level(np.array([-0.9, -0.75, -0.25, -0.1]), 2) == -0.5
    assert next_level(np.array([-0.75, -0.25, -0.25, -0.1]), 2) == -0.5
    assert next_level(np.full(8, -0.5), 2) is None
    assert next_level(np.full(8, np.inf), 2) == 0
    below = np.nextafter(-0.5, -1)
    assert next_level(np.array([below, below, -0.5, -0.5]), 2) == below


def test_a_pilot_reports_each_level_and_can_be_stopped():
    stop, reports = Stop(), []

    def report(activity):
        reports.append(activity)
        if len(reports) == 3:
            stop.set()

    with pytest.raises(Stopped):
        METHOD.prepare(dodecahedron_problem(1e-6), DEFAULTS, Setup(stop=stop, report=report))
    assert len(reports) == 3
    assert "level 3" in reports[-1]


def test_a_huge_tree_can_be_stopped():
    """With levels so close that every step climbs, one sample has 2 ** 79 leaves."""
    problem = dodecahedron_problem(0.9)
    sampler = METHOD.sampler(problem, DEFAULTS, {"levels": np.linspace(-1e-9, 0, 80).tolist()})
    stop = Stop()
    threading.Timer(0.05, stop.set).start()
    with pytest.raises(Stopped):
        sampler.run(SFC64(1), 100, stop)


def test_the_plan_counts_the_work_of_a_sample_with_a_single_level():
    network = netrel.read_network("grid:20x20", link_failure=0.55)
    model = model_of(build_problem(network, netrel.Unreliability([45, 356])), DEFAULTS)
    levels = place_levels(model, 2, range(100, 101), Setup())
    before = model.tracker.work
    SplittingSampler(model.chain(levels.times), 2, False).run(SFC64(1), 100, Stop())
    assert levels.times == [0]
    assert levels.work == pytest.approx((model.tracker.work - before) / 100, rel=0.5)


def test_the_default_pilot_fits_in_memory_and_a_chosen_one_must():
    problem, setup = dodecahedron_problem(1e-2), Setup(memory_limit=50_000)
    assert abs(METHOD.prepare(problem, DEFAULTS, setup).details["levels"] - 19) <= 2
    with pytest.raises(LimitError, match="lower the option pilot_size"):
        METHOD.prepare(problem, DEFAULTS | {"pilot_size": 4000}, setup)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"splitting_factor": 1}, "splitting_factor must be at least 2"),
        ({"splitting_factor": 2.5}, "whole number"),
        ({"splitting_factor": 30, "pilot_size": 50}, "at least 60"),
        ({"repair_times": "gamma"}, "exponential, uniform, normal"),
        ({"move": "hit-and-run"}, "for dependent links"),
        ({"steps": 3}, "for dependent links"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(netrel.InputError, match=message):
        split(netrel.read_network("bridge", link_failure=0.1), samples=10, **options)

"""The evolution methods: values, published variances, options and curves."""

import math

import numpy as np
import pytest
from numpy.random import SFC64

import netrel
from netrel import Network, Unreliability
from netrel._ext.evolution.bitsets import BitsetTrajectory
from netrel._ext.evolution.counting import can_count, counting_trajectory
from netrel._ext.evolution.trajectory import GeneralTrajectory
from netrel._ext.sampling.stop import Stop, Stopped
from netrel._methods.base import Setup
from netrel._methods.evolution.evolution import evolution_of
from netrel._methods.registry import get_method
from netrel._problem.building import build_problem
from tests import oracle
from tests.methods.test_every_method import assert_matches_enumeration

METHODS = ["pmc", "turnip", "turnip-ce"]


def estimate(network, measure=None, method="turnip", samples=100_000, **options):
    settings = {"samples": samples, "seed": 1, "workers": 1, "store": False}
    return netrel.estimate(network, measure, method=method, options=options, **settings)


def assert_agrees(result, truth, rel_error):
    assert 0 < result.rel_error < rel_error
    assert abs(result.value - truth) <= 4 * result.std_error


def with_failures(name, links, nodes=None):
    network = netrel.read_network(name, link_failure=0.5)
    return Network(network.nodes, network.ends, link_failure=links, node_failure=nodes)


def node_grid(terminals, odd, even):
    failure = np.where(np.arange(81) % 2, odd, even)
    failure[np.array(terminals) - 1] = 0
    return with_failures("grid:9x9", 0.0, failure)


def sampler_of(name, network, measure, **options):
    method, problem = get_method(name), build_problem(network, measure)
    options = method.with_defaults(method.parse_options(options))
    return method.sampler(problem, options, method.prepare(problem, options, Setup()).tuning)


@pytest.mark.parametrize(
    ("name", "terminals", "failure", "truth", "rel_variance"),
    [
        ("dodecahedron", [1, 20], 0.1, 2.87960125339e-03, 9.13),
        ("dodecahedron", [1, 20], 1e-3, 2.00601808922e-09, 18.7),
        ("dodecahedron", [1, 20], 1e-6, 2.00000600002e-18, 18.8),
        ("complete:10", None, 0.55, 4.58480608893e-02, 0.954 / 4.585e-2 / 70),
        ("complete:20", None, 0.55, 2.33294880177e-04, 1 / 2.333e-4 / 1.52e4),
    ],
)
def test_published_variances(name, terminals, failure, truth, rel_variance):
    result = estimate(with_failures(name, failure), Unreliability(terminals), samples=400_000)
    assert_agrees(result, truth, 0.007)
    assert result.rel_variance < 1.15 * rel_variance


def test_a_value_whose_square_underflows():
    assert_agrees(estimate(with_failures("complete:30", 1e-6)), 3e-173, 0.005)


def test_a_network_too_large_for_bit_sets():
    # A ring stays connected while at most one link is down.
    failure = np.random.default_rng(1).uniform(1e-4, 1e-2, 300)
    truth = 1 - np.prod(1 - failure) * (1 + np.sum(failure / (1 - failure)))
    assert_agrees(estimate(with_failures("ring:300", failure), samples=20_000), truth, 0.005)


@pytest.mark.parametrize("name", ["complete:20", "grid:9x9"])
@pytest.mark.parametrize("lowest", [0.01, 1e-12])
def test_both_kernels_give_the_same_sample(name, lowest):
    links = len(with_failures(name, 0.5).ends)
    network = with_failures(name, np.geomspace(lowest, 0.01, links))
    evolution = evolution_of(build_problem(network, Unreliability([1, 7, 20])))
    graph = evolution.problem.graph
    samplers = [
        evolution.sampler(trajectory, {"curve": []})
        for trajectory in (BitsetTrajectory(graph), GeneralTrajectory(graph, merging=True))
    ]
    for seed in range(30):
        one, other = (sampler.run(SFC64(seed), 1, Stop()).moments.mean for sampler in samplers)
        assert one == pytest.approx(other, rel=1e-9, abs=1e-300)


@pytest.mark.parametrize(
    "name", ["dodecahedron", "complete:11", "complete:12", "complete:40", "grid:6x6", "ring:128"]
)
@pytest.mark.parametrize("measure", [Unreliability([1, 7]), Unreliability(max_clusters=2)])
def test_counting_draws_the_same_distribution(name, measure):
    failure = 0.8 if name.startswith("complete") else 0.1
    evolution = evolution_of(build_problem(with_failures(name, failure), measure))
    graph, samples = evolution.problem.graph, 20_000
    one, other = (
        evolution.sampler(trajectory, {"curve": []}).run(SFC64(1), samples, Stop()).moments
        for trajectory in (counting_trajectory(graph), GeneralTrajectory(graph, merging=True))
    )
    error = math.hypot(one.std, other.std) / math.sqrt(samples)
    assert abs(one.mean - other.mean) <= 4 * error + 1e-9 * other.mean


@pytest.mark.parametrize("is_portable", [False, True])
@pytest.mark.parametrize(
    ("name", "terminals", "released"),
    [
        ("dodecahedron", [1, 20], 0.16210863251993296),
        ("complete:11", None, 6.502489995349639e-05),
        ("complete:12", [1, 7], 3.6524194063446143e-06),
        ("complete:40", None, 1.643936235067403e-19),
        ("grid:6x6", [1, 8, 36], 0.3459218146733192),
        ("grid:2x22", [1, 44], 0.9407607564329646),
    ],
)
def test_counting_draws_the_released_samples(name, terminals, released, is_portable):
    """The networks lie on both sides of 32 nodes, and of 40, 63 and 512 links."""
    evolution = evolution_of(build_problem(with_failures(name, 0.3), Unreliability(terminals)))
    trajectory = counting_trajectory(evolution.problem.graph, is_portable)
    batch = evolution.sampler(trajectory, {"curve": []}).run(SFC64(1), 500, Stop())
    assert batch.moments.mean == pytest.approx(released, rel=1e-9, abs=0)


def test_counting_leaves_what_a_byte_cannot_count():
    for links, expected in ((255, True), (256, False)):
        network = Network(["a", "b"], [(0, 1)] * links, link_failure=0.99)
        assert can_count(build_problem(network, Unreliability()).graph) == expected


def test_kept_tails_do_not_change_a_replication():
    evolution = evolution_of(build_problem(with_failures("grid:5x5", 0.1), Unreliability([1, 25])))
    sampler = evolution.sampler(evolution.merge_process(), {"curve": [0.5, 2.0]})
    first, _, again = (sampler.run(SFC64(seed), 20_000, Stop()) for seed in (1, 2, 1))
    assert first.moments == again.moments


@pytest.mark.parametrize("method", METHODS)
def test_very_unequal_probabilities(method):
    failure = [1e-100, 0.999999, 1 - 1e-15, 1e-12, 0.5]
    network = with_failures("bridge", failure)
    truth = oracle.enumerate_value(network)
    result = estimate(network, method=method)
    assert result.rel_error < 0.005
    assert abs(result.value - truth) <= 4 * result.std_error + 1e-5 * truth


def test_small_rates_survive_beside_large_ones():
    # At this time only the weak link can be unborn, and its rate is 1e-17 of the total.
    weak = 1 - 2.0**-48
    result = estimate(with_failures("path:3", [1e-200, weak]), samples=100, curve=[2.0**48])
    assert result.series["curve"].values[0] == pytest.approx(math.exp(-1), rel=1e-9)


@pytest.mark.parametrize(
    ("terminals", "odd", "even", "clusters", "truth"),
    [
        ([1, 81], 0.001, 0.001, 1, 2.006015016e-6),
        ([1, 9, 41, 73, 81], 0.05, 0.1, 2, 1.294446676e-4),
    ],
)
def test_failing_nodes_on_the_grid(terminals, odd, even, clusters, truth):
    measure = Unreliability(terminals, max_clusters=clusters)
    assert_agrees(estimate(node_grid(terminals, odd, even), measure), truth, 0.15)


def test_failing_terminals_are_factored_out():
    network = with_failures("dodecahedron", 0.1, 0.001)
    assert_agrees(estimate(network, Unreliability([1, 20])), 4.96569841906e-03, 0.02)


@pytest.mark.parametrize("kind", ["terminals", "clusters"])
def test_node_closure_against_enumeration(kind):
    assert_matches_enumeration("turnip", kind, True, {"node_closure": True})


def test_node_closure_lowers_the_variance():
    network = with_failures("grid:3x4", 0.0, [0, *[0.05] * 10, 0])
    measure = Unreliability([1, 12])
    plain, closed = (
        estimate(network, measure, samples=200_000, node_closure=on) for on in (False, True)
    )
    assert_agrees(closed, oracle.enumerate_value(network, measure), 0.006)
    assert closed.rel_variance < 0.8 * plain.rel_variance


def test_node_closure_is_refused_for_the_largest_component():
    with pytest.raises(netrel.InputError, match="node_closure is not valid"):
        estimate(with_failures("bridge", 0.1), Unreliability(min_component=3), node_closure=True)


@pytest.mark.parametrize(("method", "repeats"), [("pmc", 1), ("turnip", 5)])
def test_sampled_convolution(method, repeats):
    network = with_failures("bridge", 0.3)
    sampled = estimate(network, method=method, convolution_repeats=repeats)
    assert_agrees(sampled, oracle.enumerate_value(network), 0.005)
    assert sampled.rel_variance > 1.2 * estimate(network, method=method).rel_variance


@pytest.mark.parametrize("kind", oracle.CRITERIA)
@pytest.mark.parametrize("method", METHODS)
def test_a_curve_raises_every_probability_to_the_time(method, kind):
    for seed in range(4):
        network = oracle.random_network(seed, failing_nodes=seed % 2)
        measure = oracle.random_measure(seed, network, kind)
        curve = estimate(network, measure, method, 20_000, curve="2,0.5").series["curve"]
        assert (curve.axis, curve.keys) == ("time", (0.5, 2.0))
        for time, value, error in zip(curve.keys, curve.values, curve.std_errors, strict=True):
            later = Network(
                network.nodes,
                network.ends,
                link_failure=network.link_failure**time,
                node_failure=network.node_failure**time,
            )
            assert abs(value - oracle.enumerate_value(later, measure)) <= 4.5 * error + 1e-9 * value


@pytest.mark.parametrize("failure", [0.5, 0.1, 1e-4])
def test_a_curve_matches_separate_runs_with_the_same_birth_orders(failure):
    times = [0.25, 0.5, 1, 1.5, 3]
    measure = Unreliability([1, 64])

    def run(failure, **options):
        network = with_failures("grid:8x8", failure)
        return sampler_of("turnip", network, measure, **options).run(SFC64(1), 300, Stop())

    curve = run(failure, curve=times).series["curve"]
    separate = [run(failure**time).moments for time in times]
    assert curve.mean == pytest.approx([each.mean for each in separate], rel=1e-8, abs=0)


@pytest.mark.parametrize("method", METHODS)
def test_an_exact_answer_has_its_curve(method):
    result = estimate(with_failures("ring:4", 0.0, 0.1), method=method, curve=[1, 2])
    assert result.exact
    assert result.series["curve"].values == pytest.approx([1 - 0.9**4, 1 - 0.99**4])


@pytest.mark.parametrize("times", ["0,1", [-1], "soon", [math.inf], True, [[1, 2]], {1: 2}])
def test_bad_times_are_refused(times):
    with pytest.raises(netrel.InputError, match="option curve"):
        estimate(with_failures("bridge", 0.1), curve=times)


@pytest.mark.parametrize("times", [2, "2", "[2]", (2.0,), np.array([2]), np.float64(2), "2, 2"])
def test_times_in_any_form(times):
    assert get_method("turnip").parse_options({"curve": times}) == {"curve": [2.0]}


def test_cross_entropy_meets_the_published_variance():
    network = with_failures("grid:3x3", 1e-3)
    result = estimate(network, Unreliability([1, 3, 7, 9]), "turnip-ce")
    assert_agrees(result, 4.01198592002e-06, 0.005)
    assert 1 / result.value / result.rel_variance > 0.85 * 2.17e5


def test_cross_entropy_pays_with_unequal_probabilities():
    network = with_failures(
        "grid:3x3", np.random.default_rng(1).permutation(np.logspace(-8, -1, 12))
    )
    measure = Unreliability([1, 9])
    tuned = estimate(network, measure, "turnip-ce")
    assert_agrees(tuned, oracle.enumerate_value(network, measure), 0.005)
    assert tuned.rel_variance < estimate(network, measure).rel_variance / 3


def test_the_pilot_reports_and_can_be_stopped():
    method, stop, reports = get_method("turnip-ce"), Stop(), []

    def report(activity):
        reports.append(activity)
        if len(reports) == 2:
            stop.set()

    problem = build_problem(with_failures("bridge", 0.1), Unreliability())
    with pytest.raises(Stopped):
        method.prepare(problem, method.with_defaults({}), Setup(stop=stop, report=report))
    assert len(reports) == 2
    assert "round 2" in reports[1]


@pytest.mark.parametrize("nodes", [0.0, 0.05])
@pytest.mark.parametrize("method", METHODS)
def test_a_replication_does_not_depend_on_earlier_ones(method, nodes):
    network = with_failures("grid:3x3", np.geomspace(1e-4, 0.5, 12), nodes)
    options = {"curve": [0.5]} | ({"node_closure": True} if method == "turnip" else {})
    sampler = sampler_of(method, network, Unreliability([1, 9]), **options)
    first, _, again = (sampler.run(SFC64(seed), 200, Stop()) for seed in (1, 2, 1))
    assert first.moments == again.moments
    assert first.series["curve"].mean == again.series["curve"].mean

"""`crude` and `crude-skip` against closed forms and enumeration."""

import functools
import math

import numpy as np
import pytest
from numpy.random import SFC64

import netrel
from netrel import Components, ConnectedPairs, TwoPathPairs, Unreliability
from netrel._ext.sampling.stop import Stop, Stopped
from netrel._methods.base import Setup
from netrel._methods.crude.skip_conditions import CONDITIONS
from netrel._methods.registry import get_method
from netrel._problem.building import build_problem
from tests import oracle

METHODS = ["crude", "crude-skip"]


def run(network, measure, method, samples, **options):
    return netrel.estimate(
        network, measure, method=method, options=options, samples=samples, seed=1, store=False
    )


@functools.cache
def case(seed, kind, failing_nodes):
    network = oracle.random_network(seed, failing_nodes=failing_nodes)
    measure = oracle.random_measure(seed, network, kind)
    return network, measure, oracle.enumerate_value(network, measure)


def sampler_of(name, problem, **options):
    method = get_method(name)
    options = method.with_defaults(options)
    return method.sampler(problem, options, method.prepare(problem, options, Setup()).tuning)


def assert_near(result, truth, rel_error):
    assert abs(result.value - truth) <= 4 * result.std_error
    assert result.rel_error < rel_error


def split_bridge(r):
    return 1 + 2 * r + 3 * r**2 - 4 * r**3


def path_pairs(n, r):
    return r * (n * (1 - r) - 1 + r**n) / (1 - r) ** 2


def ring_pairs(n, r):
    return n * r * ((1 - r ** (n - 1)) / (1 - r) - (n - 1) * r ** (n - 1) / 2)


CLOSED_FORMS = [
    ("bridge", Unreliability(), lambda r: 1 - r**3 * (8 - 11 * r + 4 * r**2)),
    ("bridge", Components(), lambda r: 4 - 5 * r + 2 * r**3 + r**4 - r**5),
    ("bridge", ConnectedPairs(), lambda r: 5 * r + 8 * r**2 - 14 * r**4 + 7 * r**5),
    (
        "bridge",
        ConnectedPairs(given_disconnected=True),
        lambda r: r * (5 + 18 * r - 17 * r**2) / split_bridge(r),
    ),
    ("bridge", TwoPathPairs(), lambda r: 6 * r**3 * (1 + r - r**2)),
    ("bridge", TwoPathPairs(given_disconnected=True), lambda r: 6 * r**3 / split_bridge(r)),
    ("path:12", ConnectedPairs(), functools.partial(path_pairs, 12)),
    ("ring:12", ConnectedPairs(), functools.partial(ring_pairs, 12)),
]


@pytest.mark.parametrize(("name", "measure", "formula"), CLOSED_FORMS)
@pytest.mark.parametrize(
    ("method", "q", "samples"),
    [("crude", 0.3, 2e5), ("crude-skip", 0.3, 2e5), ("crude-skip", 1e-3, None)],
)
def test_closed_forms(method, q, samples, name, measure, formula):
    network = netrel.read_network(name, link_failure=q)
    result = netrel.estimate(
        network, measure, method=method, samples=samples, rel_error=0.006, seed=1, store=False
    )
    assert_near(result, formula(1 - q), 0.007)


@pytest.mark.parametrize("name", ["path", "ring"])
@pytest.mark.parametrize(
    ("method", "q", "samples"), [("crude", 0.01, 4e4), ("crude-skip", 0.003, 2e5)]
)
def test_networks_too_large_for_masks(method, q, samples, name):
    result = run(
        netrel.read_network(f"{name}:200", link_failure=q), ConnectedPairs(), method, samples
    )
    assert_near(result, {"path": path_pairs, "ring": ring_pairs}[name](200, 1 - q), 0.008)


@pytest.mark.parametrize("failing_nodes", [False, True], ids=["links", "nodes"])
@pytest.mark.parametrize("kind", oracle.KINDS)
@pytest.mark.parametrize("condition", CONDITIONS)
def test_each_condition_agrees_with_enumeration(condition, kind, failing_nodes):
    errors = []
    for seed in range(8):
        network, measure, truth = case(seed, kind, failing_nodes)
        if truth is None:
            continue
        result = run(network, measure, "crude-skip", 40_000, skip=condition)
        # An event too rare for the samples has an upper limit in place of a standard error.
        reach = max(abs(limit - result.value) for limit in result.interval)
        assert abs(result.value - truth) <= 2.3 * reach + 1e-11 * truth, seed
        if 0 < result.rel_error < 0.02:
            errors.append((result.value - truth) / result.loss)
    assert abs(np.mean(errors)) < 0.02


@pytest.mark.parametrize("condition", CONDITIONS)
def test_skipping_keeps_the_mean_and_variance_of_crude(condition):
    ends = [(0, 1), (1, 2), (0, 2)] * 3 + [(0, 1)]
    failure = [0.02, 0.03, 0.2, 0.04, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8]
    network = netrel.Network(range(3), ends, link_failure=failure, node_failure=[0, 1e-3, 2e-3])
    losses = [
        (p, 3 - oracle.state_value(network, ConnectedPairs(), links))
        for p, links in oracle.states(network)
    ]
    mean, square = (math.fsum(p * loss**power for p, loss in losses) for power in (1, 2))
    result = netrel.estimate(
        network,
        ConnectedPairs(),
        method="crude-skip",
        options={"skip": condition},
        samples=2e6,
        seed=1,
        store=False,
    )
    assert result.details["skip"] == condition
    assert_near(result, 3 - mean, 0.025)
    variance = result.std_error**2 * result.samples
    assert variance == pytest.approx(square - mean**2, rel=4 * result.rel_error)


@pytest.mark.parametrize(("q", "samples"), [(1e-7, 10**18), (1e-6, 10**16 + 1)])
def test_huge_counts_are_exact(q, samples):
    result = run(netrel.read_network("ring:6", link_failure=q), None, "crude-skip", samples)
    assert result.samples == samples
    assert_near(result, 15 * q**2, 0.003)


def test_a_count_past_the_limit_is_refused():
    with pytest.raises(netrel.InputError, match="at most"):
        run(netrel.read_network("ring:6", link_failure=1e-7), None, "crude-skip", 10**18 + 1)


@functools.cache
def sensitivity_case(seed, kind):
    rng = np.random.default_rng(seed)
    ends = [(0, 1), (1, 2), (2, 0), (2, 3), *rng.integers(5, size=(3, 2)).tolist()]
    failure = rng.permutation([0, 1, *rng.uniform(0.1, 0.5, 5)])
    nodes = rng.permutation([0, 0, 0, 0.2 * (seed % 2), seed % 3 == 0])
    network = netrel.Network(range(5), ends, link_failure=failure, node_failure=nodes)
    measure = oracle.random_measure(3 * seed + 1, network, kind)
    sign = -1 if "pairs" in kind else 1

    def slope(part, at):
        down, up = (oracle.with_failure(network, part, at, q) for q in (1, 0))
        return sign * (oracle.enumerate_value(down, measure) - oracle.enumerate_value(up, measure))

    slopes = {
        "link": [slope("link", at) for at in range(7)],
        "node": [slope("node", at) for at in range(5)],
    }
    return network, measure, slopes


@pytest.mark.parametrize("derivative", ["difference", "score"])
@pytest.mark.parametrize("kind", oracle.KINDS)
@pytest.mark.parametrize("condition", [None, *CONDITIONS])
def test_sensitivities_agree_with_enumeration(condition, kind, derivative):
    method, options = ("crude-skip", {"skip": condition}) if condition else ("crude", {})
    for seed in range(5):
        network, measure, slopes = sensitivity_case(seed, kind)
        result = run(
            network, measure, method, 20_000, sensitivities=True, derivative=derivative, **options
        )
        for part, truth in slopes.items():
            series = result.series[f"{part}_sensitivity"]
            errors = np.abs(np.subtract(series.values, truth))
            assert (errors <= 4.5 * np.array(series.std_errors) + 1e-12).all(), (seed, part)


def test_the_derivatives_of_two_bridges():
    network = netrel.read_network("two-bridges", link_failure=1e-3)
    series = run(network, ConnectedPairs(), "crude-skip", 1e9, sensitivities=True).series
    slopes = series["link_sensitivity"]
    exact = {"12": 7.014936e-3, "23": 3.791604e-5, "24": 1.500692e-2, "45": 15.999968}
    for link, truth in exact.items():
        at = slopes.keys.index(tuple(link))
        assert abs(slopes.values[at] - truth) <= 4 * slopes.std_errors[at] + 5e-7 * truth
        assert slopes.std_errors[at] < 0.02 * truth


@pytest.mark.parametrize("method", METHODS)
def test_what_is_certain_is_exact(method):
    tree = netrel.read_network("path:4", link_failure=0.3)
    assert run(tree, TwoPathPairs(), method, 10).exact
    link = netrel.read_network("path:2", link_failure=0.3)
    assert run(link, ConnectedPairs(given_disconnected=True), method, 10).loss == 1
    unlinked = netrel.Network("ab", [], link_failure=0.5, node_failure=0.5)
    assert run(unlinked, Components(), method, 10, sensitivities=True).value == 2
    perfect = netrel.read_network("path:4", link_failure=0)
    result = run(perfect, ConnectedPairs(), method, 10, sensitivities=True)
    assert result.exact
    assert result.series["link_sensitivity"].values == (3, 4, 3)
    assert result.series["node_sensitivity"].values == (3, 5, 5, 3)


@pytest.mark.parametrize("method", METHODS)
def test_a_certain_loss_can_have_uncertain_sensitivities(method):
    network = netrel.Network("ab", [(0, 1), (0, 1)], link_failure=[0, 0.25])
    result = run(network, None, method, 1e5, sensitivities=True)
    assert (result.exact, result.value) == (False, 0)
    assert result.series["link_sensitivity"].values == pytest.approx((0.25, 0), rel=0.02)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("failure", "measure", "options", "message"),
    [
        (0, ConnectedPairs(given_disconnected=True), {}, "can never be disconnected"),
        (0.1, ConnectedPairs(given_disconnected=True), {"sensitivities": True}, "not available"),
        (0.1, None, {"derivative": "score"}, "needs sensitivities"),
    ],
)
def test_refusals(method, failure, measure, options, message):
    with pytest.raises(netrel.InputError, match=message):
        run(netrel.read_network("bridge", link_failure=failure), measure, method, 10, **options)


def test_dependent_links_have_no_sensitivities():
    with pytest.raises(netrel.InputError, match="independent"):
        netrel.estimate(
            netrel.read_network("bridge", link_failure=0.1),
            method="crude",
            options={"sensitivities": True},
            dependence=netrel.Copula(0.5),
            store=False,
        )


@pytest.mark.parametrize("sensitivities", [False, True])
@pytest.mark.parametrize("name", METHODS)
def test_a_replication_does_not_depend_on_earlier_ones(name, sensitivities):
    network = netrel.read_network("grid:3x40", link_failure=0.01, node_failure=0.001)
    sampler = sampler_of(
        name, build_problem(network, ConnectedPairs()), sensitivities=sensitivities
    )
    stopped = Stop()
    stopped.set()
    with pytest.raises(Stopped):
        sampler.run(SFC64(3), 100, stopped)
    first, _, again = (sampler.run(SFC64(seed), 3000, Stop()) for seed in (1, 2, 1))
    assert first.moments == again.moments
    assert first.moments.observations == 3000
    for key, series in first.series.items():
        assert (series.mean == again.series[key].mean).all()


@pytest.mark.parametrize("method", METHODS)
def test_a_long_path_does_not_overflow_the_stack(method):
    network = netrel.read_network("path:100000", link_failure=2e-3)
    sampler = sampler_of(method, build_problem(network, Components()), sensitivities=True)
    batch = sampler.run(SFC64(1), 20, Stop())
    assert abs(batch.moments.mean - 200) < 4 * math.sqrt(200 / 20)
    assert (batch.series["link_sensitivity"].mean == 1).all()


def test_probabilities_finer_than_the_leading_bits_of_a_draw():
    failure = np.repeat([0, 0.3, 1.7, 2**15 - 0.5, 2**15], 200) / 2**15
    network = netrel.Network(range(1001), [(0, n) for n in range(1, 1001)], link_failure=failure)
    result = run(network, Components(), "crude", 1e5)
    assert abs(result.loss - failure.sum()) < 4 * result.std_error < 0.002

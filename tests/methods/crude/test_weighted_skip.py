"""Weighted skipping, for losses so rare that counting skipped samples would reach a run's limit."""

from fractions import Fraction

import pytest
from numpy.random import SFC64

import netrel
from netrel import Components, ConnectedPairs, Network, TwoPathPairs, Unreliability
from netrel._ext.sampling.stop import Stop
from netrel._methods.auto import auto as method
from netrel._methods.base import Exact, Setup
from netrel._methods.crude import weighted_skip
from netrel._problem.building import build_problem
from tests import oracle


@pytest.fixture(autouse=True)
def auto_always_skips(request, monkeypatch):
    """`auto` picks it by itself only where the condition of a mean underflows."""
    if "underflow" not in request.node.name:
        monkeypatch.setattr(method, "decompose", lambda problem, goal, stop: problem)
        monkeypatch.setattr(method, "_candidates", lambda: {"crude-skip": weighted_skip.METHOD})


def auto(network, measure, **settings):
    settings = {"rel_error": 0.003, "seed": 1, "workers": 1, "store": False} | settings
    return netrel.estimate(network, measure, **settings)


def assert_right(result, truth):
    assert result.details["weighted"]
    assert not result.warnings
    assert abs(result.loss - truth) <= 4 * result.std_error + 1e-9 * truth


def bridge_down(r):
    return 1 + 2 * r + 3 * r**2 - 4 * r**3


CLOSED_FORMS = [
    ("bridge", Components(), lambda r: 3 - 5 * r + 2 * r**3 + r**4 - r**5),
    ("bridge", ConnectedPairs(), lambda r: 6 - 5 * r - 8 * r**2 + 14 * r**4 - 7 * r**5),
    ("bridge", TwoPathPairs(), lambda r: 6 - 6 * r**3 * (1 + r - r**2)),
    (
        "bridge",
        ConnectedPairs(given_disconnected=True),
        lambda r: 6 - r * (5 + 18 * r - 17 * r**2) / bridge_down(r),
    ),
    ("bridge", TwoPathPairs(given_disconnected=True), lambda r: 6 - 6 * r**3 / bridge_down(r)),
    ("path:9", ConnectedPairs(), lambda r: 36 - r * (9 * (1 - r) - 1 + r**9) / (1 - r) ** 2),
    (
        "ring:20",
        ConnectedPairs(),
        lambda r: 190 - 20 * r * ((1 - r**19) / (1 - r) - 19 * r**19 / 2),
    ),
]


@pytest.mark.parametrize("q", [1e-12, 1e-60])
@pytest.mark.parametrize(("name", "measure", "loss"), CLOSED_FORMS)
def test_closed_forms(name, measure, loss, q):
    result = auto(netrel.read_network(name, link_failure=q), measure)
    assert result.rel_error <= 0.003
    assert_right(result, float(loss(1 - Fraction(q))))


def test_a_conditional_mean_survives_the_underflow_of_its_condition():
    network = netrel.read_network("ring:20", link_failure=1e-200)
    assert auto(network, ConnectedPairs(given_disconnected=True)).loss == pytest.approx(70, 0.015)
    assert "underflow" in [warning.code for warning in auto(network, ConnectedPairs()).warnings]


def test_a_loss_that_every_state_bears_is_left_to_crude_skip():
    network = Network(range(4), [(0, 1), (1, 2), (2, 0), (2, 3)], link_failure=[1e-12] * 3 + [1])
    result = auto(network, ConnectedPairs())
    assert (result.loss, result.warnings) == (3, ())
    assert "weighted" not in result.details


def test_a_smallest_cut_that_is_never_drawn_is_warned_of():
    result = auto(netrel.read_network("complete:12", link_failure=1e-3), Components(), samples=2e13)
    assert "no-failure-seen" in [warning.code for warning in result.warnings]


@pytest.mark.parametrize("kind", oracle.KINDS)
def test_weighting_agrees_with_enumeration(kind, monkeypatch):
    """With most shares taken for rare, so that states beyond the smallest cuts matter too."""
    monkeypatch.setattr(weighted_skip, "_RARE_SHARE", 0.8)
    skipping, weighted = weighted_skip.METHOD, 0
    for seed in range(20):
        network = oracle.random_network(seed, failing_nodes=seed % 2 == 1)
        measure = oracle.random_measure(seed, network, kind)
        if (value := oracle.enumerate_value(network, measure)) is None:
            continue
        problem = build_problem(network, measure)
        options = skipping.with_defaults({})
        plan = skipping.prepare(problem, options, Setup())
        if isinstance(plan, Exact) or plan.is_crude:
            continue
        weighted += 1
        batch = skipping.sampler(problem, options, plan.tuning).run(SFC64(seed), 200_000, Stop())
        intact = oracle.state_value(network, measure, network.ends.tolist())
        loss = value if isinstance(measure, Unreliability) else abs(value - intact)
        assert abs(batch.moments.mean - loss) <= 4.5 * batch.moments.std_error + 1e-12
    assert weighted >= 4


def test_bits_depend_on_neither_workers_nor_extension():
    def outcome(samples, **settings):
        network = netrel.read_network("ring:12", link_failure=1e-12)
        result = auto(network, ConnectedPairs(), rel_error=None, samples=samples, **settings)
        return result.loss, result.std_error

    outcome(3 * 10**13 + 1, store="runs.db")
    assert outcome(2e14, store="runs.db") == outcome(2e14) == outcome(2e14, workers=2)


def test_a_huge_count_of_samples_is_met():
    network, r = netrel.read_network("bridge", link_failure=1e-7), 1 - Fraction(1e-7)
    result = auto(network, ConnectedPairs(), rel_error=None, samples=1e15)
    assert result.samples == 10**15
    assert_right(result, float(6 - 5 * r - 8 * r**2 + 14 * r**4 - 7 * r**5))

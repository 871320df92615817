"""Guaranteed bounds, intervals, warnings and the stopping rule, each on its own."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import netrel
from netrel._core.bounds import guaranteed_bounds
from netrel._core.reduction import Goal
from netrel._core.sampling import terms_of
from netrel._core.tree import bounds_of
from netrel._ext.sampling.moments import Moments
from netrel._ext.sampling.stop import Stop
from netrel._problem.building import build_problem
from netrel._problem.loss import certain_loss
from netrel._runs import checks
from netrel._runs.checks.intervals import binomial_interval, student_quantile
from tests import oracle


def evidence_of(samples, scale=1.0, **changes):
    samples = np.asarray(samples, float)
    mean, std = samples.mean(), samples.std()
    shape = [float(np.mean(((samples - mean) / std) ** k)) if std else 0.0 for k in (3, 4)]
    moments = Moments(len(samples), mean * scale, std * scale, *shape)
    plain = checks.Evidence(len(samples), moments, True, False, False, 1000, 1.0, None)
    # Unless a test is about it, a second opinion as precise as can be is taken for granted.
    is_alone = changes.pop("is_alone", False)
    return replace(plain, **{"second": None if is_alone else (moments.mean, 0.0)} | changes)


def crude_evidence(failures, samples):
    share = failures / samples
    variance = share * (1 - share)
    kurtosis = 1 / variance - 3 if variance else 0.0
    moments = Moments(samples, share, math.sqrt(variance), 0.0, kurtosis)
    return checks.Evidence(samples, moments, True, False, True, 1000, 1.0, None)


def codes(evidence):
    return [warning.code for warning in checks.inspect(evidence)]


def spikes(count, height, samples=10_000):
    return [1.0] * (samples - count) + [height] * count


SMOOTH = np.random.default_rng(1).exponential(size=10_000)


def cut_bounds(problem, stop):
    """Those from cuts and contracted networks alone."""
    return bounds_of(terms_of(problem, Goal(), stop), lambda term: (0.0, 0.0))


@pytest.mark.parametrize("kind", oracle.KINDS)
def test_bounds_hold_the_enumerated_loss(kind):
    ratios = []
    for seed in range(1, 70):
        network = oracle.random_network(seed, failing_nodes=seed % 2)
        measure = oracle.random_measure(seed, network, kind)
        problem = build_problem(network, measure)
        if len(network.ends) + np.count_nonzero(network.node_failure) > 10:
            continue
        found = [guaranteed_bounds(problem, Stop())]
        loss = oracle.enumerate_value(network, measure)
        if not problem.question.is_probability and found[0]:
            loss = abs(loss - oracle.state_value(network, measure, network.ends.tolist()))
        elif problem.question.is_probability and certain_loss(problem) is None:
            found.append(cut_bounds(problem, Stop()))
        for lower, upper in filter(None, found):
            assert lower - 1e-12 <= loss <= upper + 1e-12, seed
            ratios.append(lower / loss if loss else 1)
    assert len(ratios) > 20
    assert np.median(ratios) > 0.5


@pytest.mark.parametrize(
    ("name", "failure", "measure", "true"),
    [
        ("dodecahedron", 1e-4, netrel.Unreliability(), 2.00030001198e-11),
        ("complete:30", 1e-6, netrel.Unreliability(), 3e-173),
        ("hypercube:7", 1e-3, netrel.Unreliability([1, 128]), 2e-21),
        ("grid:50x50", 1e-3, netrel.Unreliability([1, 2500]), 2.004003e-6),
        ("dodecahedra:3", 1e-4, netrel.Unreliability([1, 20]), 8.00720432258e-36),
    ],
)
def test_cuts_alone_give_the_leading_term(name, failure, measure, true):
    problem = build_problem(netrel.read_network(name, link_failure=failure), measure)
    lower, _ = cut_bounds(problem, Stop())
    assert lower == pytest.approx(true, rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("criterion", "links"), [({"max_clusters": 2}, 5), ({"min_component": 19}, 4)]
)
def test_combined_cuts_find_most_of_the_leading_term(criterion, links):
    # The smallest cuts part two neighbours from the rest, and there are 30 such pairs.
    network = netrel.read_network("dodecahedron", link_failure=1e-6)
    lower, _ = cut_bounds(build_problem(network, netrel.Unreliability(**criterion)), Stop())
    assert 15 < lower / 1e-6**links < 30.01


def test_every_bridge_counts_towards_the_lost_pairs():
    network = netrel.read_network("path:3000", link_failure=1e-9)
    lower, _ = guaranteed_bounds(build_problem(network, netrel.ConnectedPairs()), Stop())
    assert lower == pytest.approx(1e-9 * math.comb(3001, 3), rel=1e-4)


def test_bounds_under_dependence_claim_only_what_holds():
    network = netrel.Network("ab", [(0, 1), (0, 1)], link_failure=0.01)

    def bounds(correlation):
        problem = build_problem(network, netrel.Unreliability(), netrel.Copula(correlation))
        return guaranteed_bounds(problem, Stop())

    lower, upper = bounds(0.9)
    both = stats.multivariate_normal(cov=[[1, 0.9], [0.9, 1]]).cdf([stats.norm.ppf(0.01)] * 2)
    assert 0.99e-4 < lower <= both <= upper
    assert bounds(-0.5)[0] == 0


@pytest.mark.parametrize("trials", [1, 2, 7, 402, 1000, 10**9])
@pytest.mark.parametrize("events", [0, 1, 5, 200, 201, 990])
def test_binomial_interval_is_clopper_and_pearsons(events, trials):
    events = min(events, trials)
    low = stats.beta.ppf(0.025, events, trials - events + 1) if events else 0
    high = stats.beta.ppf(0.975, events + 1, trials - events) if events < trials else 1
    tolerance = 1e-6 if min(events, trials - events) <= 200 else 4e-3
    assert binomial_interval(events, trials) == pytest.approx((low, high), rel=tolerance, abs=0)


def test_binomial_interval_of_a_huge_count_is_poissons():
    limits = stats.gamma.ppf([0.025, 0.975], [3, 4]) / 1e18
    assert checks.loss_interval(crude_evidence(3, 10**18)) == pytest.approx(limits, rel=1e-6, abs=0)


@pytest.mark.parametrize("freedom", [1, 2, 3, 4.5, 9, 29, 1e6])
def test_student_quantile(freedom):
    assert student_quantile(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=2e-3)


def test_intervals_of_a_few_skewed_samples_cover():
    batches = np.random.default_rng(2).exponential(size=(2000, 20))
    intervals = [checks.loss_interval(evidence_of(batch, 1e-200)) for batch in batches]
    assert 0.93 < np.mean([low <= 1e-200 <= high for low, high in intervals]) < 0.98


@pytest.mark.parametrize("is_crude", [False, True])
def test_no_failure_gives_an_upper_limit(is_crude):
    evidence = evidence_of(np.zeros(1000), is_crude=is_crude)
    assert codes(evidence) == ["no-failure-seen"]
    assert checks.loss_interval(evidence) == pytest.approx((0, 3.682e-3), rel=1e-3)
    assert not checks.is_precise(evidence, 0.5)


def test_a_condition_that_never_held_gives_no_estimate():
    evidence = checks.Evidence(500, Moments(), False, True, True, 1000, 45.0, None)
    assert codes(evidence) == ["no-failure-seen"]
    assert checks.loss_interval(evidence) == (0, 45)


@pytest.mark.parametrize("scale", [1e-3, 1e-250])
def test_a_value_must_leave_the_bounds_by_both_margins(scale):
    def warned(samples, low, high):
        mean = np.mean(samples) * scale
        return codes(evidence_of(samples, scale, bounds=(low * mean, high * mean)))

    assert warned(SMOOTH, 1.05, 2) == warned(SMOOTH, 0, 0.95) == ["outside-bounds"]
    assert warned(SMOOTH, 1.03, 2) == warned(SMOOTH, 0, 0.97) == []
    assert warned(1 + SMOOTH * 1e-6, 1.0009, 2) == []
    assert warned(1 + SMOOTH * 1e-6, 1.0011, 2) == ["outside-bounds"]


def test_a_variance_that_cannot_be_trusted():
    for evidence in (
        evidence_of(SMOOTH[:100], 1e-3),
        evidence_of(spikes(3, 500), 1e-3),
        evidence_of(spikes(3, 500), 1e-3, bounds=(1e-4, 1)),
        evidence_of(np.ones(5000), 1e-3),
        evidence_of(np.ones(5000), 1e-3, bounds=(1e-4, 1)),
        crude_evidence(2, 10**6),
    ):
        assert codes(evidence) == ["unreliable-variance"]
        assert not checks.is_precise(evidence, 0.9)


def test_sound_runs_are_unwarned_and_may_stop():
    for evidence in (
        evidence_of(SMOOTH, 1e-200),
        evidence_of(spikes(100, 5), 1e-3),
        evidence_of(spikes(1, 1.5), 1e-3, bounds=(1.0002e-3, 1.0005e-3)),
        evidence_of(np.ones(5000), 3e-173, bounds=(2.9999e-173, 1)),
        evidence_of(spikes(1, 1 + 1e-7, 20), 2e-4, min_samples=10, bounds=(1.9999e-4, 1)),
        crude_evidence(40, 10**15),
        crude_evidence(10**5, 10**5),
    ):
        assert codes(evidence) == []
        assert checks.is_precise(evidence, 0.2)
    assert not checks.is_precise(evidence_of(SMOOTH, 1e-3), 0.005)


def test_a_run_whose_doubts_never_clear_still_ends():
    evidence = evidence_of(np.ones(50_000), 2e-33, bounds=(1e-9, 1))
    assert codes(evidence) == ["outside-bounds", "unreliable-variance"]
    assert checks.is_precise(evidence, 1e-6)
    assert checks.loss_interval(evidence)[1] >= 1e-9


def test_equal_samples_that_the_bounds_confirm_have_a_narrow_interval():
    evidence = evidence_of(np.ones(20), 2e-8, min_samples=20, bounds=(1.999999e-8, 0.5))
    low, high = checks.loss_interval(evidence)
    assert 1.99999e-8 < low < 1.999999e-8 < 2e-8 < high < 2.00001e-8


def test_no_interval_is_narrower_than_rounding():
    low, high = checks.loss_interval(evidence_of(np.ones(20), 2e-8, bounds=(2e-8, 0.5)))
    assert (high - low) / 2e-8 == pytest.approx(2e-12, rel=1e-3, abs=0)


def test_bounds_that_pin_the_value_excuse_a_short_run():
    evidence = evidence_of(1 + SMOOTH * 1e-4, 1e-3, min_samples=50_000, is_alone=True)
    assert codes(replace(evidence, bounds=(1e-3, 1.0002e-3))) == []
    assert codes(replace(evidence, bounds=(1e-3, 1))) == ["unreliable-variance"]
    assert codes(replace(evidence, second=(1e-3, 1e-6))) == []


def test_a_few_samples_are_trusted_only_if_they_nearly_agree():
    normal = np.random.default_rng(3).normal(size=32)
    close = {"min_samples": 20, "bounds": (0.995e-3, 1)}
    assert codes(evidence_of(1 + 0.01 * normal, 1e-3, **close)) == []
    assert codes(evidence_of(1 + 0.1 * normal, 1e-3, **close)) == ["unreliable-variance"]


def test_a_tail_that_no_bound_guards_needs_more_carriers():
    evidence = evidence_of(spikes(15, 100), 1e-3)
    mean = evidence.moments.mean
    assert codes(replace(evidence, bounds=(0.99 * mean, 1))) == []
    assert codes(replace(evidence, bounds=(0.3 * mean, 1))) == ["unreliable-variance"]


def test_underflow():
    assert codes(evidence_of(SMOOTH, 1e-305)) == ["underflow"]
    problem = build_problem(
        netrel.read_network("complete:60", link_failure=1e-6), netrel.Unreliability()
    )
    evidence = evidence_of(np.zeros(1000), bounds=guaranteed_bounds(problem, Stop()))
    assert "underflow" in codes(evidence)

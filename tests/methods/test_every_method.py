"""Every method against enumeration for all that it declares, and its refusal of all else.

The cases follow from each method's `Capabilities`, so a new method or capability is tested as soon
as it is declared.
"""

import itertools
import math
from dataclasses import replace
from functools import cache

import pytest

import netrel
from netrel._methods.registry import METHOD_NAMES, get_method
from netrel._problem.building import build_problem
from netrel._problem.capabilities import NEEDS
from tests import oracle
from tests.scenarios import (
    COMBINATIONS,
    DEPENDENT,
    FEWEST_CASES,
    GROUPS,
    NODES,
    ONE_WAY,
    RARE,
    SCENARIOS,
    Scenario,
    cases,
    random_cases,
)

SAMPLES = 10_000
POOLED_ERROR = 0.003  # Four times this, the tolerance, is well below a bias of 2%.
# By default, these methods solve much of a small network exactly. So they are also made to sample.
SAMPLING = {
    "cuts": {"reductions": False},
    "frontier": {"states": 2},
    "rvr": {"reductions": False},
    "rvr-pc": {"reductions": False},
}


def declares(name, scenario):
    """This reads the declaration itself, and not through the code that refuses by it."""
    capabilities = get_method(name).capabilities
    return any(
        (each.questions is None or scenario.kind in [x.kind for x in each.questions])
        and set(scenario.needs) <= {need.name for need in each.needs}
        for each in (capabilities, *capabilities.also)
    )


def rounding(case):
    """The truth for dependent links comes from quadrature, which has fewer digits."""
    return (1e-6 if case.dependence else 1e-11) * case.value


def assert_bounds_hold(case, bounds):
    slack = 0.1 * rounding(case)
    assert bounds[0] - slack <= case.value <= bounds[1] + slack, case.seed


def assert_agrees(case, result):
    assert abs(result.value - case.value) <= 4.5 * result.std_error + rounding(case), case.seed
    if result.bounds:
        assert_bounds_hold(case, result.bounds)
    if case.rows:
        series = result.series.get("load_unreliability") or result.series["pair_unreliability"]
        keys = [key if series.axis == "node" else frozenset(key) for key in series.keys]
        assert set(keys) == set(case.rows)
        for key, value, error, interval in zip(
            keys, series.values, series.std_errors, series.intervals, strict=True
        ):
            truth = case.rows[key]
            if value == 0 and not result.exact:  # A row that never failed has an upper limit.
                assert truth <= interval[1], (case.seed, key)
            else:
                assert abs(value - truth) <= 4.5 * error + rounding(case), (case.seed, key)


def assert_has_no_bias(chosen, estimate):
    """Each case lies within 4.5 standard errors, and together they would show a bias of 2%.

    `estimate(case, samples, seed)` returns a result. A first run that is not precise enough tells
    how long a second one must be. Returns the number of cases whose answer had a variance.
    """
    first = [(case, estimate(case, SAMPLES, case.seed)) for case in chosen]
    for case, result in first:
        assert_agrees(case, result)
    sampled = [(case, x) for case, x in first if case.loss and x.std_error > 1e-9 * case.loss]
    errors, spreads = [], []
    for case, result in sampled:
        excess = result.std_error / case.loss / (POOLED_ERROR * math.sqrt(len(sampled)))
        if excess > 1:
            result = estimate(case, math.ceil(result.samples * excess**2), case.seed + 2**32)
            assert_agrees(case, result)
        errors.append((result.value - case.value) / case.loss)
        spreads.append(result.std_error / case.loss)
    if sampled:  # The other answers were each held to their rounding above.
        assert abs(sum(errors)) / len(sampled) <= 4 * math.hypot(*spreads) / len(sampled) < 0.015
    return len(sampled)


def assert_is_right(method, scenario, options=None):
    def estimate(case, samples, seed):
        if method == "auto" and case.loss:
            # Its pilots cost more than its samples, so its first run is as long as crude's second.
            enough = 1.1 * case.variance / (POOLED_ERROR * case.loss) ** 2 / FEWEST_CASES
            samples = max(samples, math.ceil(enough))
        return case.estimate(method, options=options, samples=samples, seed=seed)

    chosen = cases(scenario)
    if method == "exact" and GROUPS in scenario.needs:
        # A declaration cannot name a setting, so `exact` refuses this one by a check of its own.
        conditional = [x for x in chosen if getattr(x.measure, "given_disconnected", False)]
        chosen = [case for case in chosen if case.seed not in {x.seed for x in conditional}]
        for case in conditional:
            with pytest.raises(netrel.InputError, match="given_disconnected with risk groups"):
                case.estimate(method)
    assert chosen
    return assert_has_no_bias(chosen, estimate)


def assert_matches_enumeration(method, kind, failing_nodes, options):
    """The same test for the options of one method."""
    assert_is_right(method, Scenario(kind, (NODES,) * failing_nodes), options)


DECLARED = [(name, each) for each in SCENARIOS for name in METHOD_NAMES if declares(name, each)]


@pytest.mark.parametrize(("name", "scenario"), DECLARED, ids=str)
def test_a_method_is_right_in_all_that_it_declares(name, scenario):
    sampled = assert_is_right(name, scenario)
    if name in SAMPLING:
        sampled += assert_is_right(name, scenario, SAMPLING[name])
    # `auto` samples only wide networks, which have tests of their own.
    assert sampled or name == "auto" or not get_method(name).sampler


@pytest.mark.parametrize("name", METHOD_NAMES)
def test_a_method_refuses_all_else(name):
    assert any(declares(name, scenario) for scenario in SCENARIOS)
    for scenario in COMBINATIONS:
        if not scenario.can_be_posed:
            with pytest.raises(netrel.InputError, match=r"one-way links; |groups do not go with"):
                first_case(scenario).estimate(name)
        elif not declares(name, scenario):
            with pytest.raises(netrel.InputError, match=r"does not take .*; use auto, .*crude"):
                first_case(scenario).estimate(name)


@cache
def first_case(scenario):
    return next(random_cases(scenario))


@pytest.mark.parametrize("scenario", SCENARIOS, ids=str)
def test_the_bounds_hold(scenario):
    """These are the bounds that come with a sampled result, and those of `netrel.bounds`."""
    rare = () if DEPENDENT in scenario.needs else random_cases(scenario, RARE)
    uncertain = itertools.islice((case for case in rare if case.loss), 4)
    for case in [*cases(scenario), *uncertain]:
        result = case.estimate("crude", samples=100)
        if not result.exact:
            assert_bounds_hold(case, result.bounds)
        if has_own_bounds(scenario):
            for states in (1, 4):
                found = netrel.bounds(case.network, case.measure, states=states)
                assert_bounds_hold(case, (found.lower, found.upper))


def has_own_bounds(scenario):
    needs_paths = ONE_WAY in scenario.needs or scenario.kind in ("max-hops", "min-flow")
    is_probability = scenario.kind in ("terminals", "clusters", "max-hops", "min-flow")
    refused = {DEPENDENT} if needs_paths else {DEPENDENT, GROUPS}
    return is_probability and not refused & set(scenario.needs)


@pytest.mark.parametrize("scenario", SCENARIOS, ids=str)
def test_the_cases_are_what_their_scenario_says(scenario):
    for case in cases(scenario):
        problem = build_problem(case.network, case.measure, case.dependence)
        needs = tuple(need.name for need in NEEDS if need.is_in(problem))
        assert Scenario(problem.question.kind, needs) == scenario


@pytest.mark.parametrize("kind", oracle.KINDS)
def test_the_two_enumerations_agree(kind):
    for case in cases(Scenario(kind))[:3] + cases(Scenario(kind, (NODES,)))[:2]:
        if not getattr(case.measure, "sources", None):
            truth = oracle.enumerate_value(case.network, case.measure)
            assert case.value == pytest.approx(truth, rel=1e-12)


@pytest.mark.parametrize("bias", [-0.02, 0.02])
@pytest.mark.parametrize("scenario", [Scenario("terminals"), Scenario("min-flow", (GROUPS,))])
def test_a_bias_of_two_percent_is_caught(scenario, bias):
    def estimate(case, samples, seed):
        result = case.estimate("crude", samples=samples, seed=seed)
        return replace(result, value=result.value + bias * case.loss)

    with pytest.raises(AssertionError):
        assert_has_no_bias(cases(scenario), estimate)

"""The tail of a sum of exponential waits, against arithmetic with many digits."""

import decimal
import math

import mpmath
import numpy as np
import pytest

from netrel._ext.evolution.tail import tails


def residue_sum(rates, time):
    """The alternating sum for distinct rates, with as many digits as its cancellation needs."""
    digits = 40
    while True:
        with mpmath.workdps(digits):
            exact = [mpmath.mpf(rate) for rate in sorted(rates)]
            product, total, largest = mpmath.fprod(exact), 0, 0
            for rate in exact:
                gaps = mpmath.fprod(other - rate for other in exact if other != rate)
                term = product / rate * mpmath.exp(-rate * time) / gaps
                total, largest = total + term, max(largest, abs(term))
                if abs(term) < 1e-15 * abs(total):
                    break
            if largest < abs(total) * mpmath.mpf(10) ** (digits - 20):
                return float(total)
            digits = max(2 * digits, int(mpmath.log10(largest)) + 40)


def binomial_tail(links, births, failure):
    """The chance that fewer than `births` of so many like links are born."""
    with decimal.localcontext(prec=30, Emin=decimal.MIN_EMIN):  # far quicker than mpmath
        failure = decimal.Decimal(failure)
        term, odds, total = failure**links, (1 - failure) / failure, 0
        for born in range(births):
            total += term
            term *= odds * (links - born) / (born + 1)
        return float(total)


def close_to(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-305)


@pytest.mark.parametrize("stages", [1, 2, 7, 60, 400, 2500])
@pytest.mark.parametrize("failure", [1e-12, 1e-6, 1e-3, 0.01, 0.1, 0.5, 0.9, 0.99])
def test_like_links_give_the_binomial_tail(stages, failure):
    typical = stages * failure / (1 - failure)  # links left unborn, if the last birth is at time 1
    deviation = math.sqrt(typical / (1 - failure))
    for spare in {0, 2, 20, *(max(int(typical + k * deviation), 0) for k in (-2, 0, 1, 8))}:
        rates = -math.log(failure) * (spare + 1 + np.arange(stages))
        assert tails(rates, [1.0]) == close_to([binomial_tail(stages + spare, stages, failure)])


@pytest.mark.parametrize("seed", range(30))
def test_unequal_rates_at_many_times(seed):
    rng = np.random.default_rng(seed)
    stages = rng.choice([2, 3, 8, 25, 50])
    gaps = [
        -np.log(10 ** rng.uniform(-12, math.log10(0.99), stages)),
        10 ** rng.uniform(-9, 2, stages),
        np.where(np.arange(stages) < 2, 10 ** rng.uniform(0, 3, stages), 1e-3),  # a far crowd
    ][seed % 3]
    rates = np.cumsum(gaps)
    times = np.sum(1 / rates) * np.array([20, 3, 1.4, 1.0, 0.8, 0.5, 0.1])
    expected = [residue_sum(rates, time) for time in times]
    assert tails(rates, times) == close_to(expected)
    assert tails(rates, times[::-1]) == close_to(expected[::-1])


@pytest.mark.parametrize("failure", [1e-12, 1e-3, 0.1])
def test_a_long_merge_process(failure):
    rates = -math.log(failure) * np.cumsum(np.random.default_rng(1).integers(1, 5, 2500))
    assert tails(rates, [1.0]) == close_to([residue_sum(rates, 1.0)])


@pytest.mark.parametrize("stages", [2, 3, 40, 2500])
def test_equal_rates_give_the_gamma_tail(stages):
    times = [stages * share for share in (1.5, 1.1, 1.0, 0.9, 0.3)]
    expected = [float(mpmath.gammainc(stages, time, regularized=True)) for time in times]
    assert tails(np.ones(stages), times) == close_to(expected)


@pytest.mark.parametrize(
    ("rates", "times"),
    [
        ([0.05472869451294062, 0.05472869451946551], [56.36967751220809, 1.0]),
        (
            [3.9041276133385637e-16, 2.0341297737693534e-07, 2.0343094487699361e-07],
            [2.1579977726451428e16, 5027130680916768.0, 1200453120633501.8, 156414456241074.38],
        ),
    ],
)
def test_times_far_apart_do_not_share_a_path(rates, times):
    assert tails(rates, times) == close_to([residue_sum(rates, time) for time in times])


def test_extreme_times():
    assert tails([3.0, 2.0, 2.0], [1e300, 1e5, 1e-10, 1e-300]) == [0, 0, 1, 1]


@pytest.mark.parametrize("rates", [[], [1.0, 0.0], [math.nan], [math.inf, 1.0]])
def test_bad_rates_are_refused(rates):
    with pytest.raises(ValueError, match="rate"):
        tails(rates, [1.0])


@pytest.mark.parametrize("count", [*range(1, 14), 27, 100, 800])
def test_wider_instructions_give_the_same_bits(count):
    rng, times = np.random.default_rng(count), [30, 3, 1, 0.3]
    spaced = 4.6 * np.cumsum(rng.integers(1, 4, count))
    crowded = 5 + 1e-9 * np.arange(count)
    for rates in spaced, crowded, 10 ** rng.uniform(-3, 4, count):
        assert tails(rates, times) == tails(rates, times, is_portable=True)

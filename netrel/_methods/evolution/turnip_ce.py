"""The method `turnip-ce`: the turnip with importance sampling of the order of births.

The birth rates are tuned by the cross-entropy method, in rounds of a pilot. A last round compares
the tuned rates with the true ones, and the run uses whichever gave the lower variance.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from netrel._ext.arrays import Floats
from netrel._ext.evolution.evolution import TiltedSampler
from netrel._ext.evolution.trajectory import GeneralTrajectory
from netrel._methods.base import Exact, Method, Option, Options, Plan, Sampler, Setup, whole_number
from netrel._methods.evolution.evolution import CURVE, Evolution, evolution_of
from netrel._problem.capabilities import FAILING_NODES, Capabilities
from netrel._problem.problem import Problem
from netrel._problem.questions.registry import CRITERIA

PILOT_SAMPLES = Option(
    "pilot_samples",
    0,
    whole_number(0, 10**7),
    "samples in each round of the pilot; 0 chooses by the size of the network",
)

_ROUNDS = 8
_ROUND_SECONDS = 0.05  # nominal
_SAMPLES_PER_RATE = 500  # more add little
_EFFECTIVE_SHARE = 0.02  # the least effective sample size, as a share of a round's samples
_MOST_TILT = 100.0  # between a tuned rate and the true one


def _tilted(evolution: Evolution, rates: Floats, times: Sequence[float] = ()) -> TiltedSampler:
    trajectory = GeneralTrajectory(evolution.problem.graph, merging=True)
    return TiltedSampler(trajectory, evolution.rates, rates, times, evolution.vital_down(times))


def _effective_samples(weights: Floats) -> float:
    """Return the effective sample size of these weights."""
    return float(weights.sum() ** 2 / np.square(weights).sum())


def _weights(tails: Floats, ratios: Floats) -> Floats:
    """Return each trajectory's weight: its share of Q, scaled to add up to the effective size.

    `tails` and `ratios` are the pilot's. While the effective sample size is too small, the tails
    are raised to ever lower powers, which aims at a less rare event on the way to failure.
    """
    for power in 0.7 ** np.arange(20):
        weights = np.maximum(tails**power * ratios, 1e-300)
        weights /= weights.max()
        if _effective_samples(weights) >= _EFFECTIVE_SHARE * len(weights):
            break
    return np.asarray(weights * (_effective_samples(weights) / weights.sum()))


def _updated(rates: Floats, true_rates: Floats, births: Floats, expected: Floats) -> Floats:
    """Return the rates after one cross-entropy step towards the weighted trajectories.

    `births` and `expected` are each part's weighted births, as seen and as expected under `rates`.
    Noise in the rates multiplies up along a trajectory, so the step is shrunk by the share of it
    that noise would explain (the James-Stein rule, for counts of Poisson variance).
    """
    step = np.log((births + 1) / (expected + 1))
    signal = np.sum(step**2 * (expected + 1))
    shrinkage = max(0.0, 1 - np.count_nonzero(true_rates) / signal) if signal else 0.0
    tuned = rates * np.exp(shrinkage * step)
    return np.asarray(np.clip(tuned, true_rates / _MOST_TILT, true_rates * _MOST_TILT))


def _pays(tails: Floats, ratios: Floats) -> bool:
    """Return whether the tuned rates give a lower second moment than the plain turnip.

    Both moments are estimated from the same samples.
    """
    if not (tails * ratios).any():
        return False
    samples = tails * ratios / np.max(tails * ratios)
    seen = samples > 0
    return bool(np.sum(samples**2) < np.sum(samples[seen] ** 2 / ratios[seen]))


def _tune(evolution: Evolution, samples: int, setup: Setup) -> Floats:
    """Return the tuned birth rate of each part, or the true rates if tuning does not pay."""
    rates = evolution.rates
    for index in range(_ROUNDS):
        setup.report(f"tuning birth rates, round {index + 1} of {_ROUNDS}")
        sampler = _tilted(evolution, rates)
        weights = _weights(*sampler.pilot(setup.stream(index), samples, setup.stop))
        births, expected = sampler.replay(setup.stream(index), weights, setup.stop)
        rates = _updated(rates, evolution.rates, births, expected)
    setup.report("checking the tuned birth rates")
    trial = _tilted(evolution, rates).pilot(setup.stream(_ROUNDS), samples, setup.stop)
    return rates if _pays(*trial) else evolution.rates


def _prepare(problem: Problem, options: Options, setup: Setup) -> Exact | Plan:
    evolution = problem.memo(evolution_of)
    if evolution.certain is not None:
        return evolution.exact(options["curve"])
    affordable = _ROUND_SECONDS / evolution.seconds_per_sample({"curve": ()})
    failing = evolution.rates > 0
    useful = _SAMPLES_PER_RATE * np.count_nonzero(failing)
    samples = options["pilot_samples"] or int(np.clip(affordable, 2, useful))
    rates = _tune(evolution, samples, setup)
    tilt = rates[failing] / evolution.rates[failing]
    return Plan(
        2 * evolution.seconds_per_sample(options),
        tuning={"birth_rates": rates.tolist()},
        details={"pilot_samples": samples, "rate_spread": float(tilt.max() / tilt.min())},
    )


def _sampler(problem: Problem, options: Options, tuning: Mapping[str, Any]) -> Sampler:
    evolution = problem.memo(evolution_of)
    rates = np.array(tuning["birth_rates"])
    if np.array_equal(rates, evolution.rates):
        return evolution.sampler(evolution.merge_process(), options)
    return _tilted(evolution, rates, options["curve"])


METHOD = Method(
    name="turnip-ce",
    summary="the turnip with birth rates tuned by cross-entropy; for unequal probabilities",
    revision=1,
    capabilities=Capabilities(CRITERIA, (FAILING_NODES,)),
    prepare=_prepare,
    sampler=_sampler,
    options=(CURVE, PILOT_SAMPLES),
)

"""Sensitivities by cuts: what the repair of each part saves, in states that have a loss.

A part that never fails is never repaired, so crude sampling gives its derivative.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.random import SFC64

from netrel._algorithms.chains import Chains
from netrel._algorithms.cuts.decomposition import Summand, findings_of, known_term, rest_term
from netrel._algorithms.cuts.family import Integers, literal_parts
from netrel._algorithms.solving import without_certain_parts
from netrel._ext.crude.crude import CrudeSampler
from netrel._ext.sampling.moments import Batch, Moments, part_series
from netrel._ext.sampling.stop import Stop
from netrel._methods.base import Sampler
from netrel._methods.cuts.sums import draw_count, own_stream, variance_factor
from netrel._problem.problem import Problem

_LEAST_KNOWN, _LEAST_CRUDE = 3000, 20
_SLIGHT, _LARGE = 5e-4, 5e-3  # of the loss
_LEAST_SHARE = 1e-9


class Slopes:
    """The terms of the derivatives of one problem. The crude one comes first."""

    def __init__(
        self, problem: Problem, most_cuts: int, loss: float, error: float, stop: Stop
    ) -> None:
        """`loss` and its `error` are from the pilots of the value's own terms."""
        self.problem, size = problem, problem.link_count + problem.node_count
        cost = 10.0 * size * (size if problem.partition.spare_links else 1)
        crude = partial(CrudeSampler, problem, "difference")
        self.summands = [Summand("crude", crude, Moments(), cost, _LEAST_CRUDE)]
        self.constant = np.zeros(size)
        self.shortfall = 0.0, 0.0  # a floor of the rest, as `Summand.unseen` and `most_unseen`
        self.parts: Integers = np.zeros(0, np.intp)
        self.originals: Integers = self.parts
        reduced = without_certain_parts(problem, stop)
        if (core := reduced.rest) is None or reduced.parts is None:
            return
        found = findings_of(core, stop, most_cuts)
        split = replace(found.split, with_slopes=True)
        self.parts = np.flatnonzero(core.part_failure)
        self.originals = reduced.parts[self.parts]
        # A pilot without slopes has the right variance, but too low a cost.
        rest = rest_term(split, found, found.pilot)
        self.summands.append(replace(rest, cost=2 * rest.cost))
        if split.mass > 0:
            self.summands.append(replace(known_term(split, stop), least_samples=_LEAST_KNOWN))
        known = sum(each.pilot.mean for each in self.summands[2:])
        noise = math.hypot(error, *(each.pilot.std_error for each in self.summands[2:]))
        due = loss - reduced.loss(known) - 2 * noise
        if due > _SLIGHT * loss:
            self.shortfall = _unseen(rest, due, loss, stop), due
        if split.mass > 0 and not split.combinations:
            links, heads = literal_parts(core, split.cuts.members)
            worth = np.repeat(split.worth, split.cuts.sizes) * (links == heads)
            controlled = split.control * np.bincount(links, worth, len(core.part_failure))
            self.constant[self.originals] = controlled[self.parts] / core.part_failure[self.parts]


def _unseen(rest: Summand, due: float, loss: float, stop: Stop) -> float:
    """The value has reductions and coarse networks, which may hold what this rest seldom meets.

    The less of that its pilot finds, the longer the remainder counts as unseen.
    """
    pilot = rest.build().run(SFC64(0), rest.least_samples, stop).moments
    share = max(pilot.mean / due, _LEAST_SHARE if due > _LARGE * loss else 1.0)
    missed = max(due - pilot.mean, 0.0) * pilot.observations / share**2
    event = pilot.std * (pilot.std / pilot.mean) if pilot.mean else 0.0  # a sample that is not 0
    return max(missed, event)


class WithSlopes:
    def __init__(self, value: Sampler, slopes: Slopes, rates: list[float]) -> None:
        self._value, self._slopes = value, slopes
        self._terms = [(x.build(), rate) for x, rate in zip(slopes.summands, rates, strict=True)]

    def run(self, bit_generator: SFC64, samples: int, stop: Stop) -> Batch:
        batch, slopes = self._value.run(bit_generator, samples, stop), self._slopes
        mean, std = slopes.constant.copy(), np.zeros_like(slopes.constant)
        for sampler, rate in self._terms:
            draws = draw_count(samples, rate)
            series = sampler.run(own_stream(bit_generator), draws, stop).series
            own = np.zeros((2, len(mean)))
            if "slopes" in series:
                own[0, slopes.originals] = series["slopes"].mean[slopes.parts]
                own[1, slopes.originals] = series["slopes"].std[slopes.parts]
            else:
                own[:] = np.hstack([(each.mean, each.std) for each in series.values()])
                own[:, slopes.originals] = 0
            mean += own[0]
            std = np.hypot(std, own[1] * math.sqrt(variance_factor(samples, draws)))
        return replace(batch, series=part_series(slopes.problem.link_count, samples, mean, std))


@dataclass(frozen=True)
class AlongChains:
    """Turns the sensitivities of gathered chains into those of their parts."""

    inner: Sampler
    chains: Chains

    def run(self, bit_generator: SFC64, samples: int, stop: Stop) -> Batch:
        batch = self.inner.run(bit_generator, samples, stop)
        links, nodes = (batch.series[f"{part}_sensitivity"] for part in ("link", "node"))
        mean = self.chains.derivatives(np.append(links.mean, nodes.mean))
        std = self.chains.derivatives(np.append(links.std, nodes.std))
        own = part_series(len(links.mean), links.observations, mean, std)
        return replace(batch, series={**batch.series, **own})

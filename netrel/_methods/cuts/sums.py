"""One sampler made of independent terms, each drawn at its own rate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from numpy.random import SFC64

from netrel._algorithms.cuts.decomposition import Summand
from netrel._ext.sampling.moments import Batch, Moments
from netrel._ext.sampling.stop import Stop

_USUAL_ERROR = 5e-4
_LEAST_SHARE = 0.15  # of another term's work: a pilot can miss most of its variance


class Drawn(NamedTuple):
    """The draws of one term in a replication, and the factor of their mean in its value."""

    moments: Moments
    factor: float


def draw_rates(summands: Sequence[Summand], factors: Sequence[float], loss: float) -> list[float]:
    """The draws of each term per sample, at most 1, by what it needs for a usual precision.

    `factors` say what a change in each term does to the loss.
    """
    relative = [factor / (_USUAL_ERROR * loss) if loss > 0 else 0.0 for factor in factors]
    efforts = [each.effort * factor for each, factor in zip(summands, relative, strict=True)]
    work = []
    for each, factor, effort in zip(summands, relative, efforts, strict=True):
        unseen = each.unseen * (each.scale * factor) * (each.most_unseen * each.scale * factor > 1)
        work.append(max(effort * sum(efforts), max(each.least_samples, unseen) * each.cost))
    least = _LEAST_SHARE * max(work, default=0.0)
    draws = [max(own, least) / each.cost for own, each in zip(work, summands, strict=True)]
    return [each / max(draws) for each in draws]


def draw_count(samples: int, rate: float) -> int:
    return max(math.ceil(samples * rate), 2)


def variance_factor(samples: int, draws: int) -> float:
    """From the population variance of a term's draws to its part in that of the samples."""
    return (samples - 1) / (draws - 1)


def moments_of_sum(samples: int, mean: float, terms: Sequence[Drawn]) -> Moments:
    """The moments of `samples` samples, were each to hold an equal share of every term's draws."""
    stds = [
        x.factor * x.moments.std * math.sqrt(variance_factor(samples, x.moments.observations))
        for x in terms
    ]
    if (std := math.hypot(*stds)) == 0:
        return Moments(samples, mean)
    skewness, kurtosis = 0.0, 3.0
    for own, (moments, _) in zip(stds, terms, strict=True):
        rate = moments.observations / samples
        skewness += (own / std) ** 3 * moments.skewness / math.sqrt(rate)
        kurtosis += (own / std) ** 4 * (moments.kurtosis - 3 * min(rate, 1.0)) / rate
    return Moments(samples, mean, std, skewness, max(kurtosis, 1.0))


class Sum:
    def __init__(
        self, constant: float, summands: Sequence[Summand], rates: Sequence[float]
    ) -> None:
        self._constant = constant
        self._terms = [(x.build(), x.scale, rate) for x, rate in zip(summands, rates, strict=True)]

    def draw(self, bit_generator: SFC64, samples: int, stop: Stop) -> tuple[float, list[Drawn]]:
        drawn = [
            Drawn(
                sampler.run(own_stream(bit_generator), draw_count(samples, rate), stop).moments,
                scale,
            )
            for sampler, scale, rate in self._terms
        ]
        return self._constant + sum(x.factor * x.moments.mean for x in drawn), drawn

    def run(self, bit_generator: SFC64, samples: int, stop: Stop) -> Batch:
        return Batch(samples, moments_of_sum(samples, *self.draw(bit_generator, samples, stop)))


class SumRatio:
    """A conditional mean. The ratio's bias is taken out to first order in each replication."""

    def __init__(self, above: Sum, below: Sum, offset: float) -> None:
        self._above, self._below, self._offset = above, below, offset

    def run(self, bit_generator: SFC64, samples: int, stop: Stop) -> Batch:
        top, top_terms = self._above.draw(bit_generator, samples, stop)
        bottom, bottom_terms = self._below.draw(bit_generator, samples, stop)
        if bottom <= 0:
            return Batch(samples)
        errors = [x.factor * x.moments.std_error / bottom for x in bottom_terms]
        ratio = top / bottom / (1 + math.hypot(*errors) ** 2)
        terms = [x._replace(factor=x.factor / bottom) for x in top_terms]
        terms += [x._replace(factor=-ratio * (x.factor / bottom)) for x in bottom_terms]
        return Batch(samples, moments_of_sum(samples, self._offset + ratio, terms))


def own_stream(bit_generator: SFC64) -> SFC64:
    """A kernel does not advance its generator, so each term needs another."""
    return SFC64(bit_generator.random_raw(4))

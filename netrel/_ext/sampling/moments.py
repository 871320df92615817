"""The moments of a batch of samples, and how the moments of two batches are merged.

They are kept as mean, standard deviation, skewness and kurtosis. No square of a sample is ever
formed, so samples near 1e-300 do not underflow.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from netrel._ext.arrays import Floats
from netrel._ext.sampling.tally import merge_moments

Axis = Literal["link", "node", "time", "row", "candidate", "total", "count", "bin"]
# On these axes an entry is the share of the samples with one outcome. Outcomes that no sample had
# are left out.
OUTCOME_AXES = ("count", "bin")


class Moments(NamedTuple):
    """The number of samples and their population moments (with divisor n, not n - 1)."""

    observations: int = 0
    mean: float = 0.0
    std: float = 0.0
    skewness: float = 0.0
    kurtosis: float = 0.0

    def merge(self, other: Moments) -> Moments:
        return Moments(*merge_moments(self, other))

    @property
    def std_error(self) -> float:
        return self.std / math.sqrt(self.observations - 1) if self.observations > 1 else 0.0

    @property
    def rel_error(self) -> float:
        known = self.mean != 0 and self.observations > 1
        return self.std_error / abs(self.mean) if known else math.inf


@dataclass(frozen=True, eq=False)
class SeriesMoments:
    """The mean and population standard deviation of each entry of an extra output.

    With shape (entries,), the output is the mean itself. With shape (2, entries), it is a share of
    the main value: `mean[0]` covers the part of each sample in which the entry's event holds, and
    `mean[1]` the remainder, so that the two add up to the sample. `keys` are the times of the axis
    "time", the numbers of the new links of the axis "candidate", or the outcomes, in rising order.
    Links and nodes are in the problem's canonical order.
    """

    axis: Axis
    observations: int
    mean: Floats
    std: Floats
    keys: tuple[float, ...] = ()

    def merge(self, other: SeriesMoments) -> SeriesMoments:
        """Return the moments of both sets of samples together."""
        if not self.observations or not other.observations:
            return self if self.observations else other
        if self.axis in OUTCOME_AXES and self.keys != other.keys:
            keys = tuple(sorted({*self.keys, *other.keys}))
            return self._with_keys(keys).merge(other._with_keys(keys))
        total = self.observations + other.observations
        mine, theirs = self.observations / total, other.observations / total
        within = np.hypot(self.std * math.sqrt(mine), other.std * math.sqrt(theirs))
        gap = other.mean - self.mean
        std = np.hypot(within, gap * math.sqrt(mine * theirs))
        mean = self.mean + gap * theirs if theirs < 0.5 else other.mean - gap * mine
        return SeriesMoments(self.axis, total, mean, std, self.keys)

    def _with_keys(self, keys: tuple[float, ...]) -> SeriesMoments:
        """Return the series on more outcomes, with a share of 0 for each new one."""
        both = np.zeros((2, len(keys)))
        both[:, np.searchsorted(keys, self.keys)] = self.mean, self.std
        return SeriesMoments(self.axis, self.observations, both[0], both[1], keys)

    def estimates(self, main: Moments) -> tuple[Floats, Floats]:
        """Return each entry's value and standard error, given the moments of the main value."""
        root = math.sqrt(max(self.observations - 1, 1))
        if self.mean.ndim == 1:
            return self.mean, self.std / root
        if main.mean == 0:
            unknown = np.full(self.mean.shape[1], np.nan)
            return unknown, unknown
        # The delta method for a ratio; the variance of the whole gives the covariance.
        share = self.mean[0] / self.mean.sum(axis=0)
        part, rest = (self.std / main.mean) ** 2
        whole = (main.std / main.mean) ** 2
        variance = (1 - share) * part + share * rest - share * (1 - share) * whole
        return share, np.sqrt(np.maximum(variance, 0.0)) / root


def shares_of(axis: Axis, counts: Mapping[float, int]) -> SeriesMoments:
    """Return the share of the samples with each outcome, from their number by outcome."""
    keys, total = tuple(sorted(counts)), int(sum(counts.values()))
    shares = np.array([counts[key] / total for key in keys])
    rests = np.array([(total - counts[key]) / total for key in keys])
    return SeriesMoments(axis, total, shares, np.sqrt(shares * rests), keys)


def part_series(
    link_count: int,
    samples: int,
    mean: Floats,
    std: Floats | None = None,
    name: str = "sensitivity",
) -> dict[str, SeriesMoments]:
    """Split arrays of shape (links + nodes,) into the series link_NAME and node_NAME."""
    std = np.zeros_like(mean) if std is None else std
    return {
        f"link_{name}": SeriesMoments("link", samples, mean[:link_count], std[:link_count]),
        f"node_{name}": SeriesMoments("node", samples, mean[link_count:], std[link_count:]),
    }


@dataclass(frozen=True, eq=False)
class Batch:
    """One replication, or several merged in order.

    `moments` are of the loss. They have fewer observations than `samples` only for a
    conditional measure, where they cover the samples that meet the condition.
    """

    samples: int = 0
    moments: Moments = field(default_factory=Moments)
    series: Mapping[str, SeriesMoments] = field(default_factory=dict)
    cpu_seconds: float = 0.0

    def merge(self, other: Batch) -> Batch:
        series = {**self.series, **other.series}
        for name in self.series.keys() & other.series.keys():
            series[name] = self.series[name].merge(other.series[name])
        return Batch(
            self.samples + other.samples,
            self.moments.merge(other.moments),
            series,
            self.cpu_seconds + other.cpu_seconds,
        )

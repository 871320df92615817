"""Counts of a sampler's own samples, by outcome."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import SFC64
from numpy.typing import NDArray

from netrel._core.terms import own_stream
from netrel._ext.arrays import Floats
from netrel._ext.sampling.moments import Axis, Batch, shares_of
from netrel._ext.sampling.sampler import Sampler as Kernel
from netrel._ext.sampling.stop import Stop
from netrel._ext.sampling.tally import Recorder
from netrel._methods.base import Sampler

_MOST_APART = 200  # samples in a replication that are drawn one by one


class Outcomes(NamedTuple):
    """A series of the shares of the samples with each key."""

    name: str
    axis: Axis
    keys_of: Callable[[Floats], NDArray[np.number]]


def recording(sampler: Sampler, outcomes: Outcomes) -> Sampler:
    if isinstance(sampler, _Recorded):
        return replace(sampler, wanted=(*sampler.wanted, outcomes))
    return _Recorded(sampler, (outcomes,))


@dataclass(frozen=True)
class _Recorded:
    """The estimate keeps its bits.

    A sampler that is made of several kernels, or rescales one, never holds a whole sample. It is
    run again for single samples, which count here and not in the estimate.
    """

    inner: Sampler
    wanted: tuple[Outcomes, ...]

    def run(self, bit_generator: SFC64, samples: int, stop: Stop) -> Batch:
        counters: list[Counter[float]] = [Counter() for _ in self.wanted]

        def receive(values: Floats, counts: NDArray[np.int64]) -> None:
            for outcomes, counter in zip(self.wanted, counters, strict=True):
                keys, places = np.unique(outcomes.keys_of(values), return_inverse=True)
                sums = np.zeros(len(keys), np.int64)
                np.add.at(sums, places, counts)
                counter.update(dict(zip(keys.tolist(), sums.tolist(), strict=True)))

        if isinstance(self.inner, Kernel) or getattr(self.inner, "tallies_its_samples", False):
            with Recorder(receive):
                batch = self.inner.run(bit_generator, samples, stop)
        else:
            batch = self.inner.run(bit_generator, samples, stop)
            apart = (
                self.inner.run(own_stream(bit_generator), 1, stop).moments
                for _ in range(min(samples, _MOST_APART))
            )
            values = np.array([each.mean for each in apart if each.observations])
            receive(values, np.ones(len(values), np.int64))
        pairs = zip(self.wanted, counters, strict=True)
        found = {outcomes.name: shares_of(outcomes.axis, counter) for outcomes, counter in pairs}
        return replace(batch, series={**batch.series, **found})

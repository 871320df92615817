"""Lets a stored run go on after its method has been retuned, by pooling the old and new samples.

The *design* of `cuts` or `auto` is all that set-up decides: the terms, their draws per sample, or
the choice of sampler. A later netrel may decide otherwise. Every design estimates the same value
without bias, so their samples are pooled. A sample of the new design is made to cost what one of
the old did. That weights the two by their work, and keeps the sizes of the run's replications.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import SFC64

from netrel._core.design import draws, moments_of_sum, std_factor
from netrel._core.floors import LOSS, Floor, Floors, as_json, floor_error
from netrel._ext.sampling.moments import OUTCOME_AXES, Batch, Moments
from netrel._ext.sampling.stop import Stop
from netrel._methods.base import Exact, Sampler
from netrel._runs.run import SetupRecord


def pooled_record(old: SetupRecord, samples: int, new: SetupRecord) -> SetupRecord:
    """Return the record of a run that has so many `samples` by `old`, and goes on by `new`.

    Each design keeps its own error floors, in proportion to its share of the samples.
    """
    rate = new.longest_size / old.longest_size
    floors = {
        name: [floor.scaled(1.0, rate)._replace(start=samples) for floor in own]
        for name, own in _all_floors(new).items()
    }
    for name, own in _all_floors(old).items():
        error = floor_error(own, samples)  # which no longer falls, except by its share
        floors.setdefault(name, []).append(Floor(np.multiply(error, samples), error))
    doubts = {x: [*old.doubts.get(x, ()), *new.doubts.get(x, ())] for x in old.doubts | new.doubts}
    note = (
        f"the first {samples:,} samples were drawn by an earlier design of this method; they are "
        "pooled with the later ones, so the run is not ranked by its variance"
    )
    return replace(
        old,
        designs=old.designs + 1,
        earlier_samples=samples,
        rate=rate,
        tuning=new.tuning,
        choice=new.choice,
        details={**old.details, **new.details},
        notes=[*old.notes, note],
        min_samples=max(old.min_samples, round(new.min_samples / rate)),
        is_crude=False,
        is_self_checked=old.is_self_checked and new.is_self_checked,
        bounds=new.bounds or old.bounds,
        floors=as_json(floors),
        doubts=doubts,
    )


def _all_floors(record: SetupRecord) -> Floors:
    """Crude samples have a law of their own in place of floors, which pooling takes from them."""
    largest = record.largest_loss
    crude = {LOSS: [Floor(largest, largest)], "rows": [Floor(1.0, 1.0)]} if record.is_crude else {}
    return crude | record.error_floors


@dataclass(frozen=True)
class Rescaled:
    """Makes `rate` samples of another sampler count as one."""

    inner: Sampler
    rate: float

    def run(self, bit_generator: SFC64, samples: int, stop: Stop) -> Batch:
        batch = self.inner.run(bit_generator, draws(samples, self.rate), stop)
        drawn = batch.moments
        if drawn.observations < 2:  # of a conditional mean, whose condition was not met
            return Batch(samples)
        std = drawn.std * std_factor(samples, drawn.observations)
        series = {
            name: each
            if each.axis in OUTCOME_AXES
            else replace(
                each, observations=samples, std=each.std * std_factor(samples, batch.samples)
            )
            for name, each in batch.series.items()
        }
        return Batch(samples, moments_of_sum(samples, drawn.mean, [(drawn, std)]), series)


@dataclass(frozen=True)
class Constant:
    """The sampler of a design that has come to solve the problem exactly."""

    answer: Exact

    def run(self, bit_generator: SFC64, samples: int, stop: Stop) -> Batch:
        series = {
            name: replace(each, observations=samples)
            for name, each in self.answer.series.items()
            if not name.endswith("_loss_if_up")  # which no sampler gives
        }
        return Batch(samples, Moments(samples, self.answer.loss), series)

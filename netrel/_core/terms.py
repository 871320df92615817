"""`Term`: one unbiased sampler of a summand of an answer, with its pilot and its error floors.

The methods that sample a leaf replace it by a `Sum` of terms. This module also has the pilot
that those methods draw while they build them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from numpy.random import SFC64

from netrel._core.answer import Answer
from netrel._core.floors import LOSS, Floors
from netrel._core.reduction import Affine, Bounds
from netrel._core.tuning import LEAST_SAMPLES
from netrel._ext.sampling.moments import Batch
from netrel._ext.sampling.stop import Stop

_LEAST_PILOT, _MOST_PILOT = 8, 4000  # samples
MOST_ROUNDS = 4  # of learning from pilots


class Sampler(Protocol):
    """One that is no kernel sets `tallies_its_samples` if its moments are those of one tally."""

    def run(self, bit_generator: SFC64, samples: int, stop: Stop) -> Batch: ...


@dataclass(frozen=True, eq=False)
class Term:
    """A leaf that is sampled. A *draw* is one of its own samples; a run's sample holds several."""

    build: Callable[[], Sampler]  # makes a sampler for one thread
    pilot: Batch
    cost: float  # of a draw, in nominal nanoseconds
    least_draws: int = LEAST_SAMPLES
    floors: Floors = field(default_factory=dict)  # in terms of its draws
    # If there are signs that it misses failures altogether, an upper limit on what it may miss.
    doubt: Answer | None = None
    largest_pilot: float = 0.0  # of all the unbiased estimates of its loss that set-up drew
    # A term that adds only to the sensitivities has no pilot of them. Such terms share their work
    # in proportion to this, times their effect on the loss. It is 0 for any other term.
    share: float = 0.0

    @property
    def std(self) -> float:
        """The deviation of a draw's loss, allowing for rare draws that the pilot has not met."""
        draws = max(self.pilot.samples, 1)
        plain = [floor for floor in self.floors.get(LOSS, ()) if floor.power == 1]
        unseen = [math.sqrt(x.size) * math.sqrt(x.error(draws)) / 2 for x in plain]
        return max([self.pilot.moments.std, *unseen])

    @property
    def effort(self) -> float:
        """The root of variance times cost. If work is shared well, the terms' efforts add up."""
        return self.std * math.sqrt(self.cost)


@dataclass(frozen=True, eq=False, kw_only=True)
class Sum(Affine):
    """Adds up terms. They have no bounds of their own, so it holds those of their sum."""

    guaranteed: Bounds

    def bounds(self, bounds: Sequence[Bounds]) -> Bounds:
        return self.guaranteed


def pilot(
    sampler: Any, work: float, stop: Stop, turn: int = 0, most: int = _MOST_PILOT
) -> tuple[Batch, float]:
    """Draw for about `work` nominal nanoseconds, from fixed streams that depend on `turn`.

    `sampler` counts its `work`. Returns the draws, at `most` so many, and the cost of one.
    """
    batch, samples, before = Batch(), _LEAST_PILOT, sampler.work
    while samples >= _LEAST_PILOT:
        batch = batch.merge(sampler.run(SFC64([turn, batch.samples]), samples, stop))
        affordable = (work / (sampler.work - before) - 1) * batch.samples
        samples = int(min(affordable, most - batch.samples, 9 * batch.samples))
    return batch, (sampler.work - before) / batch.samples


def own_stream(bit_generator: SFC64) -> SFC64:
    """Return a new stream. A kernel does not advance its generator, so each term needs its own."""
    return SFC64(bit_generator.random_raw(4))

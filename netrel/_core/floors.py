"""Error floors: the error that rare samples may cause for as long as a run has not met them.

A sampler that has not met its rare, large samples shows too small a variance. So a method states
floors, which are added to the standard error in quadrature and fall as the run grows.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

# A run's floors are filed by what they apply to. Any other key is the name of a series.
LOSS = "loss"
CRITICALITY = "criticality"  # a part's sensitivity times its q, for parts with 0 < q < 1
FIXED = "fixed"  # the sensitivity of a part that never or always fails


class Floor(NamedTuple):
    """After n samples, the floor is `most * min(size / most / n, 1) ** power`.

    With the usual power of 1, that is one unseen sample of this `size`, where all the unseen
    samples together add no more than `most` to the mean. For a series, each of the three may be
    an array with a number for each entry. The first `start` samples of a run are not counted.
    """

    size: Any
    most: Any
    power: Any = 1.0
    start: int = 0

    def error(self, samples: int) -> Any:
        own = max(samples - self.start, 1)
        share = np.minimum(np.divide(self.size, own), self.most) / np.maximum(self.most, 5e-324)
        return self.most * share ** np.asarray(self.power) * (own / max(samples, 1))

    def samples_for(self, error: Any) -> Any:
        """Return the samples after which it is down to `error`, or 0 if it is never above that."""
        with np.errstate(all="ignore"):
            fall = np.divide(self.most, error) ** np.divide(1, self.power)
            return np.where((fall > 1) & (error > 0), np.divide(self.size, self.most) * fall, 0.0)

    def scaled(self, factor: Any, rate: float = 1.0) -> Floor:
        """Return the floor of `factor` times a term that has `rate` draws in each sample."""
        size, most = np.multiply(factor, self.size) / rate, np.multiply(factor, self.most)
        return self._replace(size=size, most=most)


Floors = Mapping[str, Sequence[Floor]]


def floor_error(floors: Iterable[Floor], samples: int) -> Any:
    """Return the floors' joint error after so many samples: a number, or one for each entry."""
    total: Any = 0.0
    for floor in floors:
        total = np.hypot(total, floor.error(samples))
    return total


def as_json(floors: Floors) -> dict[str, list[list[Any]]]:
    """Return floors in a short form for the store: arrays have three digits, or are one number."""

    def listed(values: Any) -> Any:
        if not np.ndim(values):
            return np.asarray(values).item()
        distinct, places = np.unique(values, return_inverse=True)
        rounded = np.array([float(f"{value:.3g}") for value in distinct.tolist()])
        return rounded[0].item() if len(rounded) == 1 else rounded[places].tolist()

    return {name: [list(map(listed, floor)) for floor in own] for name, own in floors.items()}

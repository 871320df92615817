"""Laws of repair times, on a clock where the time that matters is 0.

Whatever its law, an element is still down at time 0 with its failure probability. Earlier times
are negative, so that the last levels keep their precision however small that probability is.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netrel._algorithms.copula import upper_quantile, upper_tail
from netrel._ext.arrays import Floats


@dataclass(frozen=True)
class RepairLaw:
    """The three functions take probabilities strictly between 0 and 1, or their parameters."""

    name: str
    beginning: float  # the time at which everything that can fail is down
    _parameter: Callable[[Floats], Floats]
    _down_chance: Callable[[Floats, float], Floats]
    _time: Callable[[Floats, Floats], Floats]

    def parameters(self, failure: Floats) -> Floats:
        """What the Gibbs kernel takes for each element: infinite if it cannot fail."""
        with np.errstate(divide="ignore"):
            return np.where(failure > 0, self._parameter(failure), np.inf)

    def down_chances(self, failure: Floats, time: float) -> Floats:
        """The probability that each element is still down at `time`."""
        chances = failure.copy()
        if time:
            uncertain = (failure > 0) & (failure < 1)
            chances[uncertain] = self._down_chance(self._parameter(failure[uncertain]), time)
        return np.minimum(chances, 1.0)

    def times(self, failure: Floats, chances: Floats) -> Floats:
        """The inverse of `down_chances`, for each row of `chances`."""
        with np.errstate(divide="ignore", invalid="ignore"):
            times = self._time(self._parameter(failure), chances)
        return np.where(failure == 0, -np.inf, np.where(failure == 1, np.inf, times))


_LAWS = (
    RepairLaw(
        "exponential",
        -1.0,
        lambda failure: -np.log(failure),
        lambda rate, time: np.exp(-rate * (1 + time)),
        lambda rate, chance: -np.log(chance) / rate - 1,
    ),
    RepairLaw(
        "uniform",
        -1.0,
        lambda failure: failure,
        lambda failure, time: failure - (1 - failure) * time,
        lambda failure, chance: (failure - chance) / (1 - failure),
    ),
    RepairLaw(
        "normal",
        -math.inf,
        lambda failure: upper_quantile(failure, 0.0),
        lambda shift, time: upper_tail(shift + time, 0.0),
        lambda shift, chance: upper_quantile(chance, 0.0) - shift,
    ),
)
REPAIR_LAWS = {law.name: law for law in _LAWS}

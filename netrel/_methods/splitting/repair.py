"""The laws of the repair times in `gs`: exponential, uniform or normal.

The network is judged at time 0 on this clock, which is time 1 in the manual. Whatever its law, a
part is still down at time 0 with its failure probability. Earlier times are negative, so that the
last levels keep their precision however small that probability is.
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
    """A family of laws with one parameter for each part, which follows from the part's q.

    The private functions take only q strictly between 0 and 1, or the parameters of such q.
    """

    name: str
    beginning: float  # the time at which everything that can fail is down
    _parameter: Callable[[Floats], Floats]
    _down_chance: Callable[[Floats, float], Floats]
    _time: Callable[[Floats, Floats], Floats]
    _means: Callable[[Floats, Floats], tuple[Floats, Floats]]  # before time 0, and after it

    def parameters(self, failure: Floats) -> Floats:
        """Return each part's parameter for the Gibbs kernel, or infinity if it cannot fail."""
        with np.errstate(divide="ignore"):
            return np.where(failure > 0, self._parameter(failure), np.inf)

    def down_chances(self, failure: Floats, time: float) -> Floats:
        """Return the probability that each part is still down at `time`."""
        chances = failure.copy()
        if time:
            uncertain = (failure > 0) & (failure < 1)
            chances[uncertain] = self._down_chance(self._parameter(failure[uncertain]), time)
        return np.minimum(chances, 1.0)

    def mean_times(self, failure: Floats) -> Floats:
        """Return each part's mean repair time given that it is up, and given that it is down.

        The shape is (2, parts), and the times are on the manual's clock, which judges at time 1.
        Given its own state, a part's repair time is independent of the network's failure.
        """
        means = np.tile(np.where(failure == 1, np.inf, 0.0), (2, 1))
        uncertain = (failure > 0) & (failure < 1)
        chances = failure[uncertain]
        means[:, uncertain] = 1 + np.array(self._means(chances, self._parameter(chances)))
        return means

    def times(self, failure: Floats, chances: Floats) -> Floats:
        """Return the times at which `down_chances` equals `chances`, of shape (states, parts)."""
        with np.errstate(divide="ignore", invalid="ignore"):
            times = self._time(self._parameter(failure), chances)
        return np.where(failure == 0, -np.inf, np.where(failure == 1, np.inf, times))


def _normal_means(failure: Floats, shift: Floats) -> tuple[Floats, Floats]:
    density = np.exp(-(shift**2) / 2) / math.sqrt(2 * math.pi)
    return -density / (1 - failure) - shift, density / failure - shift


_LAWS = (
    RepairLaw(
        "exponential",
        -1.0,
        lambda failure: -np.log(failure),
        lambda rate, time: np.exp(-rate * (1 + time)),
        lambda rate, chance: -np.log(chance) / rate - 1,
        lambda failure, rate: (1 / rate - 1 / (1 - failure), 1 / rate),
    ),
    RepairLaw(
        "uniform",
        -1.0,
        lambda failure: failure,
        lambda failure, time: failure - (1 - failure) * time,
        lambda failure, chance: (failure - chance) / (1 - failure),
        lambda failure, _: (np.full_like(failure, -0.5), failure / (1 - failure) / 2),
    ),
    RepairLaw(
        "normal",
        -math.inf,
        lambda failure: upper_quantile(failure, 0.0),
        lambda shift, time: upper_tail(shift + time, 0.0),
        lambda shift, chance: upper_quantile(chance, 0.0) - shift,
        _normal_means,
    ),
)
REPAIR_LAWS = {law.name: law for law in _LAWS}

"""`Answer`: the numbers that are wanted of a problem, as one value that can be added and scaled."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from netrel._ext.arrays import Floats
from netrel._ext.sampling.moments import Batch, SeriesMoments, part_series


@dataclass(frozen=True, eq=False)
class Answer:
    """The loss of a problem, with its rows and sensitivities where it has them.

    The same type holds a change in an answer, or the standard deviation of each of its numbers.
    In a sum, an array that is None counts as zeros. Sums and products drop `if_up` and
    `reliability`.
    """

    loss: float = 0.0
    rows: Floats | None = None  # of a table: the chance that each load or pair is cut off
    sensitivities: Floats | None = None  # the derivative of the loss by each part's q
    if_up: Floats | None = None  # the loss given that each part works; only exact answers have it
    reliability: float | None = None  # an exact engine's 1 - loss, found without subtracting

    def _joined(self, other: Answer, join: Callable[[Any, Any], Any]) -> Answer:
        pairs = (self.rows, other.rows), (self.sensitivities, other.sensitivities)
        rows, sensitivities = (
            None if x is None and y is None else join(0 if x is None else x, 0 if y is None else y)
            for x, y in pairs
        )
        return Answer(float(join(self.loss, other.loss)), rows, sensitivities)

    def __add__(self, other: Answer) -> Answer:
        return self._joined(other, operator.add)

    def hypot(self, other: Answer) -> Answer:
        """Return the deviations of a sum, given those of two independent answers."""
        return self._joined(other, np.hypot)

    def __mul__(self, factor: float) -> Answer:
        rows, own = (None if x is None else factor * x for x in (self.rows, self.sensitivities))
        return Answer(factor * self.loss, rows, own)

    def series(self, link_count: int, samples: int, std: Answer) -> dict[str, SeriesMoments]:
        """Return the arrays as the series of a run, with `std` as their standard deviations."""
        series, std = {}, std + self * 0.0
        if self.rows is not None and std.rows is not None:
            series["rows"] = SeriesMoments("row", samples, self.rows, std.rows)
        if self.sensitivities is not None:
            series |= part_series(link_count, samples, self.sensitivities, std.sensitivities)
        if self.if_up is not None:
            series |= part_series(link_count, 1, self.if_up, name="loss_if_up")
        return series


def mean_and_std(batch: Batch) -> tuple[Answer, Answer]:
    """Return the mean of a batch of samples, and the standard deviation of one of them."""

    def figures(name: str) -> Answer:
        found = {key: getattr(series, name) for key, series in batch.series.items()}
        parts = [found[key] for key in ("link_sensitivity", "node_sensitivity") if key in found]
        sensitivities = np.concatenate(parts) if parts else None
        return Answer(getattr(batch.moments, name), found.get("rows"), sensitivities)

    return figures("mean"), figures("std")

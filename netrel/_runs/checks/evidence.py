"""`Evidence`: what the checks are given about a run, which is its moments, bounds and rivals."""

from __future__ import annotations

from dataclasses import dataclass

from netrel._ext.sampling.moments import Moments

Bounds = tuple[float, float]


@dataclass(frozen=True)
class Evidence:
    """All that the checks know of a run."""

    samples: int
    moments: Moments  # of the loss
    is_probability: bool
    is_conditional: bool
    is_crude: bool
    min_samples: int
    largest_loss: float  # no sample of the true law exceeds this
    bounds: Bounds | None  # guaranteed, on the loss
    second: tuple[float, float] | None = None  # an independent estimate, and its standard error
    is_self_checked: bool = False  # the samples hold a second opinion of their own
    largest_pilot: float = 0.0  # unbiased for the loss, or for a part of it

    @property
    def all_equal(self) -> bool:
        """Whether the samples differ by no more than their rounding."""
        return self.moments.std <= 1e-13 * abs(self.moments.mean)

    @property
    def unseen_loss(self) -> float:
        """The most that states too rare for any crude sample to have met add, with 98% trust."""
        return 4 * self.largest_loss / self.moments.observations

    @property
    def effective_samples(self) -> float:
        """The effective sample size for the variance, which is the samples over their kurtosis.

        It is (sum of squares)² / (sum of fourth powers) of the deviations: k if k samples stand
        out alike, and a third of all samples if they are normal.
        """
        moments = self.moments
        return 0.0 if self.all_equal else moments.observations / max(moments.kurtosis, 1.0)

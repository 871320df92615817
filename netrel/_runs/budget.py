"""The three stopping rules. A budget is no part of a run's identity."""

from __future__ import annotations

from dataclasses import dataclass, replace

from netrel._common import values
from netrel._methods.base import DEFAULT_MEMORY_LIMIT, MAX_SAMPLES, one_of
from netrel._problem.questions.base import Question
from netrel.errors import InputError

_SURELY_SEEN = 10  # expected failures, of which none comes once in 22,000 runs


@dataclass(frozen=True)
class Budget:
    """Whichever comes first stops a run. Only a time limit that the user gave cuts set-up short."""

    samples: int | None = None
    rel_error: float | None = None
    max_seconds: float | None = None
    is_default: bool = False
    of_reliability: bool = False  # whether `rel_error` is that of 1 - loss

    def target_for(self, loss: float) -> float | None:
        """Return the relative error that this loss must reach, negative if none will do."""
        if self.rel_error is None or not self.of_reliability:
            return self.rel_error
        return self.rel_error * (1 - loss) / max(loss, self.rel_error) if loss < 1 else -1.0

    def is_met_without_failures(self, samples: int) -> bool:
        """Say whether so many crude samples with no failure show a reliability of 1 well enough."""
        return self.of_reliability and samples * (self.rel_error or 0) >= _SURELY_SEEN

    def check(self, question: Question) -> None:
        if self.of_reliability and not question.is_probability:
            raise InputError(
                f"{question.subject()} is no probability, so it has no reliability; leave out "
                "--rel-error-of (rel_error_of=)"
            )

    @property
    def sample_limit(self) -> int:
        return self.samples or MAX_SAMPLES


DEFAULT_BUDGET = Budget(rel_error=0.01, max_seconds=60.0, is_default=True)
_SIDES = one_of("loss", "unreliability", "reliability")


def checked_budget(
    samples: object, rel_error: object, max_seconds: object, rel_error_of: object = None
) -> Budget:
    budget = Budget(
        None if samples is None else values.whole(samples, "samples", 1, MAX_SAMPLES),
        None if rel_error is None else _share(rel_error),
        None if max_seconds is None else values.positive(max_seconds, "max_seconds"),
    )
    budget = DEFAULT_BUDGET if budget == Budget() else budget
    side = "loss" if rel_error_of is None else _SIDES(rel_error_of, "rel_error_of")
    return replace(budget, of_reliability=side == "reliability")


def _share(rel_error: object) -> float:
    is_percent = isinstance(rel_error, str) and rel_error.endswith("%")
    share = values.positive(str(rel_error)[:-1] if is_percent else rel_error, "rel_error")
    if share > 1 and not is_percent:
        raise InputError(f"rel_error is a share, so at most 1; write {share / 100:g} or {share:g}%")
    return share / 100 if is_percent else share


def checked_memory_limit(limit: object) -> int:
    return DEFAULT_MEMORY_LIMIT if limit is None else values.byte_count(limit, "memory_limit")

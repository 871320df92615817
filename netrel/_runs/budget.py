"""The three stopping rules. A budget is no part of a run's identity."""

from __future__ import annotations

from dataclasses import dataclass

from netrel._common import values
from netrel._methods.base import DEFAULT_MEMORY_LIMIT, MAX_SAMPLES
from netrel.errors import InputError


@dataclass(frozen=True)
class Budget:
    """Whichever comes first stops a run. Only a time limit that the user gave cuts set-up short."""

    samples: int | None = None
    rel_error: float | None = None
    max_seconds: float | None = None
    is_default: bool = False

    @property
    def sample_limit(self) -> int:
        return self.samples or MAX_SAMPLES


DEFAULT_BUDGET = Budget(rel_error=0.01, max_seconds=60.0, is_default=True)


def checked_budget(samples: object, rel_error: object, max_seconds: object) -> Budget:
    budget = Budget(
        None if samples is None else values.whole(samples, "samples", 1, MAX_SAMPLES),
        None if rel_error is None else _share(rel_error),
        None if max_seconds is None else values.positive(max_seconds, "max_seconds"),
    )
    return DEFAULT_BUDGET if budget == Budget() else budget


def _share(rel_error: object) -> float:
    is_percent = isinstance(rel_error, str) and rel_error.endswith("%")
    share = values.positive(str(rel_error)[:-1] if is_percent else rel_error, "rel_error")
    if share > 1 and not is_percent:
        raise InputError(f"rel_error is a share, so at most 1; write {share / 100:g} or {share:g}%")
    return share / 100 if is_percent else share


def checked_memory_limit(limit: object) -> int:
    return DEFAULT_MEMORY_LIMIT if limit is None else values.byte_count(limit, "memory_limit")

"""A run as a value: how it is laid out in replications, and how far it has come."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

from netrel._core.floors import LOSS, Floor, floor_error
from netrel._core.tuning import LIKELIEST
from netrel._ext.sampling.moments import Batch, Moments
from netrel._methods.base import MAX_SAMPLES
from netrel._problem.questions.base import Question
from netrel._problem.questions.registry import any_question
from netrel._runs.budget import DEFAULT_BUDGET, Budget

# There is no "running": a killed process could not take it back. A run that is being worked on
# is "unfinished", and so is one whose process died.
Status = Literal["unfinished", "interrupted", "failed", "complete"]

_FIRST_SECONDS, _LONGEST_SECONDS = 0.001, 0.25
_REPLICATIONS_PER_DOUBLING = 4
CHECKS_VERSION = 2  # a stored run with an older one is checked again before it is served


class Environment(NamedTuple):
    """Times can be compared within one of these."""

    netrel_version: str
    machine: str


class Provenance(NamedTuple):
    """The software that set a run up. Runs from before store format 0003 have none."""

    netrel_commit: str | None = None
    python_version: str | None = None
    numpy_version: str | None = None


class Replication(NamedTuple):
    position: int
    batch: Batch
    environment: Environment


@dataclass(frozen=True)
class SetupRecord:
    """What set-up settles. It is stored, so a run outlives changes in how it is made."""

    measure: str
    is_conditional: bool
    intact_value: float  # the measure with nothing failed
    largest_loss: float
    pair_count: int
    is_exact: bool = False
    underflow: bool = False
    reliability: float | None = None  # of an exact probability of failure, its complement
    choice: str | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    input_warnings: list[str] = field(default_factory=list)
    first_size: int = 1
    longest_size: int = 1
    tuning: Mapping[str, Any] = field(default_factory=dict)
    min_samples: int = 0
    is_crude: bool = False
    bounds: list[float] | None = None
    # These three are as in a method's `Plan`.
    floors: dict[str, list[list[Any]]] = field(default_factory=dict)
    doubts: dict[str, list[Any]] = field(default_factory=dict)
    is_self_checked: bool = False
    largest_pilot: float = 0.0  # of all the unbiased estimates, of the loss or of a part of it
    checks: int = 0  # the version of the checks that found the bounds and the next three
    second: list[float] | None = None  # a second opinion: its mean and standard error
    curve: list[list[list[float] | None]] = field(default_factory=list)  # both, for each point
    sensitivities: list[list[float]] | None = None  # a second opinion on each part's
    # For a run that has outlived a design: how many have drawn its samples, how many samples came
    # before the last, and how many of that one's samples make one of the run's.
    designs: int = 1
    earlier_samples: int = 0
    rate: float = 1.0

    @property
    def error_floors(self) -> dict[str, list[Floor]]:
        return {name: [Floor(*each) for each in own] for name, own in self.floors.items()}

    @property
    def question(self) -> type[Question]:
        """A question of the run's measure, for what they all share."""
        return any_question(self.measure)

    def value(self, loss: float) -> float:
        return self.question.value(self.intact_value, loss)

    def moments(self, drawn: Moments) -> Moments:
        """The moments of the samples, with the error that those not yet met may cause."""
        count = drawn.observations
        floor = float(floor_error((Floor(*x) for x in self.floors.get(LOSS, ())), count))
        if count < 2 or floor == 0:
            return drawn
        std = math.hypot(drawn.std, floor * math.sqrt(count - 1))
        share = drawn.std / std
        return Moments(
            count, drawn.mean, std, drawn.skewness * share**3, 3 + (drawn.kurtosis - 3) * share**4
        )

    def size(self, position: int) -> int:
        """The number of samples in a full replication."""
        doublings = min(position // _REPLICATIONS_PER_DOUBLING, 64)
        return min(self.first_size << doublings, self.longest_size)

    def samples_in(self, seconds: float) -> float:
        """Roughly how many samples take this long, without asking the clock."""
        return self.longest_size * seconds / _LONGEST_SECONDS

    def samples_like(self, other: SetupRecord) -> bool:
        """Whether the replications of the two are pieces of one sequence."""
        names = ("first_size", "longest_size", "tuning", "choice", "earlier_samples")
        return all(getattr(self, name) == getattr(other, name) for name in names)


def replication_sizes(seconds_per_sample: float) -> tuple[int, int]:
    """The first size and the one at which growth stops."""
    seconds = max(seconds_per_sample, 10 * _LONGEST_SECONDS / MAX_SAMPLES)
    return math.ceil(_FIRST_SECONDS / seconds), math.ceil(_LONGEST_SECONDS / seconds)


@dataclass(frozen=True)
class Progress:
    """The full replications merged in order, and a last one that was cut short, if any."""

    full_count: int = 0
    prefix: Batch = field(default_factory=Batch)
    tail: Batch | None = None

    @cached_property
    def total(self) -> Batch:
        return self.prefix if self.tail is None else self.prefix.merge(self.tail)

    def with_replication(self, replication: Replication, record: SetupRecord) -> Progress:
        """Add the next one. Of two with one position the longer wins, else the one held."""
        position, batch, _ = replication
        if position != self.full_count or (self.tail and self.tail.samples >= batch.samples):
            return self
        if batch.samples < record.size(position):
            return Progress(position, self.prefix, batch)
        return Progress(position + 1, self.prefix.merge(batch))


@dataclass(frozen=True)
class Run:
    """An exact run's progress is one observation and no samples."""

    setup: SetupRecord
    seed: int | None
    environment: Environment
    progress: Progress = field(default_factory=Progress)
    status: Status = "unfinished"
    budget: Budget = DEFAULT_BUDGET
    setup_seconds: float = 0.0
    wall_seconds: float = 0.0
    error: str | None = None
    run_id: int | None = None
    provenance: Provenance = field(default_factory=Provenance)

    @property
    def reliability(self) -> float | None:
        """1 - loss, or None if the loss is no probability or too few digits of that are known."""
        moments, record = self.progress.total.moments, self.setup
        if not (record.question.is_probability and moments.observations):
            return None
        if record.is_exact and moments.mean > LIKELIEST:
            return record.reliability
        return max(1 - moments.mean, 0.0)

    @property
    def is_up_to_date(self) -> bool:
        """Whether it has all that today's set-up would add to its record."""
        if self.setup.is_exact:
            return self.reliability is not None or not self.setup.question.is_probability
        return self.setup.checks >= CHECKS_VERSION


@dataclass(frozen=True)
class Update:
    """What a process has to add to a run since it last saved. The times are increments."""

    replications: list[Replication]
    status: Status
    budget: Budget
    setup_seconds: float = 0.0
    wall_seconds: float = 0.0
    error: str | None = None
    is_checkpoint: bool = False  # more is about to follow
    is_redesigned: bool = False  # these are the first replications of a new design

    def apply(self, run: Run) -> tuple[Run, list[Replication]]:
        """Return the updated run, and those of the replications that were new to it."""
        progress, taken = run.progress, []
        for replication in self.replications:
            before, progress = progress, progress.with_replication(replication, run.setup)
            if progress is not before:
                taken.append(replication)
        updated = Run(
            run.setup,
            run.seed,
            run.environment,
            progress,
            self.status,
            self.budget,
            run.setup_seconds + self.setup_seconds,
            run.wall_seconds + self.wall_seconds,
            self.error,
            run.run_id,
            run.provenance,
        )
        return updated, taken

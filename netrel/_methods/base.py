"""What a method is: a declaration, a set-up step and a sampler."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.random import SFC64

from netrel._common import values
from netrel._core.floors import Floors
from netrel._core.terms import Sampler as Sampler
from netrel._core.tuning import LEAST_SAMPLES
from netrel._ext.sampling.moments import Moments, SeriesMoments
from netrel._ext.sampling.stop import Stop
from netrel._ext.sampling.streams import pilot_stream
from netrel._problem.capabilities import Capabilities
from netrel._problem.problem import Problem
from netrel.errors import InputError, suggestion

DEFAULT_MEMORY_LIMIT = 2 * 10**9
# Below 2 ** 63, so that a run's counts fit a kernel's and SQLite's integers, summed or not.
MAX_SAMPLES = 10**18
SPARE_STREAM = 2**32  # the first that no method uses for its own set-up

Options = Mapping[str, Any]
Parser = Callable[[object, str], Any]


@dataclass(frozen=True)
class Option:
    """`parse(value, name)` takes text or a Python value and returns a JSON value, or raises.

    Only values that differ from the default enter a run's identity, so a new option leaves old
    runs alone, and a changed default needs a new revision.
    """

    name: str
    default: Any
    parse: Parser
    help: str


def whole_number(low: int, high: int = 2**31 - 1) -> Parser:
    return lambda value, what: values.whole(value, what, low, high)


def one_of(*choices: str) -> Parser:
    def parse(value: object, what: str) -> str:
        if value not in choices:
            raise InputError(f"{what} must be one of {', '.join(choices)}, not {value!r}")
        return str(value)

    return parse


SENSITIVITIES = Option(
    "sensitivities", False, values.flag, "also give the derivative for every link and node"
)
HISTOGRAM = Option("histogram", False, values.flag, "also count the samples by their size")


@dataclass(frozen=True)
class Setup:
    """What a set-up step may use. Long work polls `stop` and calls `report` with a few words."""

    seed: int = 0
    stop: Stop = field(default_factory=Stop)
    memory_limit: int = DEFAULT_MEMORY_LIMIT
    report: Callable[[str], None] = lambda activity: None
    bound: Callable[[float, float], None] = lambda lower, upper: None  # as soon as any are known
    earlier: Mapping[str, Any] | None = None  # the stored tuning, if a run is to go on

    def stream(self, index: int = 0) -> SFC64:
        """Random numbers for a pilot, independent of every replication."""
        return pilot_stream(self.seed, index)


@dataclass(frozen=True)
class Exact:
    """The loss, known without sampling. Its series have one observation and no deviation."""

    loss: float
    details: Mapping[str, Any] = field(default_factory=dict)
    series: Mapping[str, SeriesMoments] = field(default_factory=dict)
    choice: str | None = None
    underflow: bool = False  # the loss is not 0, but came out as 0
    reliability: float | None = None  # 1 - loss, if that was found without subtracting


@dataclass(frozen=True)
class Plan:
    """How to sample. It is stored as JSON with the run, and reused on resume and by workers."""

    # A rough figure from the problem's size or from counted work, never from the clock. It sizes
    # the replications, so it should be right within a factor of three.
    seconds_per_sample: float
    tuning: Mapping[str, Any] = field(default_factory=dict)  # what the sampler needs: levels, rates
    details: Mapping[str, Any] = field(default_factory=dict)  # a few short facts for the user
    min_samples: int = LEAST_SAMPLES  # with fewer, the sample variance is not trusted
    first_size: int = 1  # the fewest samples in a replication, where each one has an overhead
    is_crude: bool = False  # each sample is the loss of one state drawn from its true law
    choice: str | None = None  # the method that `auto` picked
    pilot: Moments | None = None  # of samples like the run's, if set-up has drawn any

    # The rest is evidence for the checks, which most methods leave to those.
    bounds: tuple[float, float] | None = None  # guaranteed ones, if set-up came by any
    floors: Floors = field(default_factory=dict)
    # By series: its unconfirmed entries, each with an upper limit that holds all the same, or 0.
    doubts: Mapping[str, Sequence[tuple[int, float]]] = field(default_factory=dict)
    is_self_checked: bool = False  # a part of each sample aims at what the others cannot see
    # Unbiased estimates that set-up drew, each with its standard error. That is infinite for one
    # which may be of only a part of the loss, and so can refute a result but not confirm it.
    estimates: Sequence[tuple[float, float]] = ()


@dataclass(frozen=True)
class Method:
    """`prepare` runs once per run, and `sampler` once per thread, with the plan's tuning.

    Both get every option, defaults included. `revision` goes up when a wrong result is corrected,
    and unless it `is_retuned` when the distribution of a sample changes.
    """

    name: str
    summary: str
    revision: int
    capabilities: Capabilities
    prepare: Callable[[Problem, Options, Setup], Exact | Plan]
    sampler: Callable[[Problem, Options, Mapping[str, Any]], Sampler] | None = None
    options: tuple[Option, ...] = ()
    # Raises InputError, before any work, for options that do not fit each other or the problem.
    check: Callable[[Problem, Options], None] | None = None
    oldest_revision: int | None = None  # the first whose stored tuning `sampler` still goes on with
    gives_bounds: bool = False  # when time runs out in set-up, in place of an error
    # Whether its sampler may change while its revision stays. A stored run is then set up anew
    # before it goes on, and is pooled if the tuning differs. See `_runs/redesign.py`.
    is_retuned: bool = False
    # For `auto`: a forecast of the nominal seconds of `prepare`, given a lower bound on the loss,
    # and the options that turn off outputs which nobody has asked for.
    setup_seconds: Callable[[Problem, float], float] = lambda problem, loss: (
        1e-5 * problem.link_count
    )
    lean_options: Options = field(default_factory=dict)

    @property
    def has_sensitivities(self) -> bool:
        return any(option.name == SENSITIVITIES.name for option in self.options)

    def takes(self, problem: Problem) -> bool:
        return self.capabilities.cover(problem)

    def parse_options(self, given: Options) -> dict[str, Any]:
        """Check `given`, and return the options that differ from their defaults."""
        known = {option.name: option for option in self.options}
        chosen = {}
        for key, value in given.items():
            option = known.get(str(key).replace("-", "_"))
            if option is None:
                hint = suggestion(str(key), known) or f"; it takes {', '.join(known) or 'none'}"
                raise InputError(f"the method {self.name} has no option {key!r}{hint}")
            if value is None:
                continue
            if (parsed := option.parse(value, f"option {option.name}")) != option.default:
                chosen[option.name] = parsed
        return chosen

    def with_defaults(self, chosen: Options) -> dict[str, Any]:
        return {option.name: option.default for option in self.options} | dict(chosen)

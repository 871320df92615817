"""Wraps the functions of a plug-in in a `Method`, which calls them and checks what they return."""

from __future__ import annotations

import json
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.random import SFC64, Generator

from netrel._ext.arrays import Floats
from netrel._ext.sampling.moments import Batch, Moments
from netrel._ext.sampling.stop import Stop
from netrel._ext.sampling.tally import moments_of
from netrel._methods.base import Exact, Method, Option, Options, Plan, Sampler, Setup
from netrel._methods.plugins import view
from netrel._problem.capabilities import Capabilities
from netrel._problem.loss import certain_loss
from netrel._problem.problem import Problem
from netrel.errors import InputError, NetrelError

CODE = "code"  # the key of the fingerprint in a run's details and tuning

# One call is kept short and small, for the sake of Ctrl-C and of memory.
_CALL_SECONDS, _MOST_PER_CALL, _MOST_MARKS = 0.01, 2**14, 2**22
_TRIAL_SAMPLES = 16


@dataclass(frozen=True, eq=False)
class Plugin:
    """What a plug-in's author declared. `code` is the digest of its functions."""

    name: str
    summary: str
    revision: int
    capabilities: Capabilities
    options: tuple[Option, ...]
    draw: Callable[..., Any]
    setup: Callable[..., Any] | None
    seconds_per_sample: float | Callable[[view.Problem], float] | None
    code: str = ""
    needs_equal_q: bool = False

    @cached_property
    def method(self) -> Method:
        return Method(
            name=self.name,
            summary=self.summary,
            revision=self.revision,
            capabilities=self.capabilities,
            prepare=self._prepare,
            sampler=self._sampler,
            options=self.options,
            check=self._check,
        )

    def _check(self, problem: Problem, options: Options) -> None:
        if problem.question.is_conditional:
            raise InputError(f"the method {self.name} does not take given_disconnected; use auto")
        if self.needs_equal_q and len(np.unique(problem.link_failure)) > 1:
            raise InputError(
                f"the method {self.name} needs one failure probability for all links, and no "
                "sources or risk groups; give --link-failure a number, or use auto"
            )

    def _prepare(self, problem: Problem, options: Options, setup: Setup) -> Exact | Plan:
        if (certain := certain_loss(problem)) is not None:
            return Exact(certain)
        seen, parts = view.Problem(problem), problem.link_count + problem.node_count
        seconds = self.seconds_per_sample or 1e-7 + 1e-8 * parts
        if callable(seconds):
            seconds = self.call(seconds, seen)
            if not isinstance(seconds, float | int) or not 0 < seconds < np.inf:
                raise self.fault(f"gave {seconds!r} for seconds_per_sample; give a number above 0")
        per_call = max(int(min(_CALL_SECONDS / seconds, _MOST_PER_CALL, _MOST_MARKS / parts)), 1)
        tuning: dict[str, Any] = {CODE: self.code, "per_call": per_call}
        if self.setup is not None:
            found = self.call(self.setup, seen, Generator(setup.stream()), **self._own(options))
            tuning["own"] = self._as_stored(found)
        # Most faults show at once, and then leave no run behind to stand in the mended code's way.
        trial = self._sampler(problem, options, tuning)
        trial.run(setup.stream(1), min(_TRIAL_SAMPLES, per_call), setup.stop)
        shown: dict[str, Any] = {"tuning": tuning["own"]} if self.setup else {}
        return Plan(seconds, tuning, {CODE: self.code, **shown})

    def _own(self, options: Options) -> dict[str, Any]:
        return {option.name: options[option.name] for option in self.options}

    def _as_stored(self, found: object) -> Any:
        """Return a set-up's result as it comes back from JSON, as a resumed run would see it."""
        try:
            return json.loads(json.dumps(found, allow_nan=False, default=lambda x: x.tolist()))
        except (AttributeError, TypeError, ValueError):
            raise self.fault(
                "has a set-up whose result cannot be stored; return finite numbers, text, arrays, "
                "lists or dicts"
            ) from None

    def _sampler(self, problem: Problem, options: Options, tuning: Mapping[str, Any]) -> Sampler:
        keywords = self._own(options)
        if self.setup is not None:
            keywords["tuning"] = self._as_stored(tuning["own"])  # this thread's copy
        return _Calls(self, view.Problem(problem), keywords, tuning["per_call"])

    def fault(self, what: str) -> NetrelError:
        return NetrelError(f"the method {self.name} {what}")

    def call(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
        """Call one of the author's functions, and turn whatever it raises into a `NetrelError`."""
        try:
            return function(*arguments, **keywords)
        except (Exception, SystemExit) as error:
            raise self.fault(f"raised {described(error)}") from error


def described(error: BaseException) -> str:
    """Return an exception as one line of text, with its place in the author's code.

    That is the last place in the first file that the traceback enters after netrel's own frame.
    """
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    place = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
    return " ".join(f"{type(error).__name__}: {error}{place}".split())


@dataclass(frozen=True)
class _Calls:
    """The sampler of a plug-in, which asks its `draw` for up to `per_call` samples at a time."""

    tallies_its_samples: ClassVar[bool] = True

    plugin: Plugin
    problem: view.Problem
    keywords: dict[str, Any]
    per_call: int

    def run(self, bit_generator: SFC64, samples: int, stop: Stop) -> Batch:
        generator, moments, plugin = Generator(bit_generator), Moments(), self.plugin
        for done in range(0, samples, self.per_call):
            stop.check()
            count = min(self.per_call, samples - done)
            drawn = plugin.call(plugin.draw, self.problem, generator, count, **self.keywords)
            moments = moments.merge(Moments(*moments_of(self._checked(drawn, count))))
        return Batch(samples, moments)

    def _checked(self, drawn: object, count: int) -> Floats:
        """Return what `draw` gave as `count` finite doubles, or raise `NetrelError`."""
        try:
            values = np.asarray(drawn)
        except (TypeError, ValueError):
            values = np.asarray(None)
        if values.dtype.kind not in "biuf":
            kind = f"{values.dtype} values" if values.ndim else type(drawn).__name__
            raise self.plugin.fault(f"returned {kind}; return an array of real numbers")
        if values.shape != (count,):
            raise self.plugin.fault(
                f"returned shape {values.shape} for {count} samples; return one number for each"
            )
        if not (is_finite := np.isfinite(values)).all():
            raise self.plugin.fault(
                f"returned {values[~is_finite][0]} for a sample; each must be a finite number"
            )
        return np.ascontiguousarray(values, np.float64)

"""The loss with each of some new links, or with the best few added in turn."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import SFC64

from netrel._core.floors import LOSS, Floor
from netrel._core.new_links import exact_losses, shortlist, with_links
from netrel._core.terms import own_stream
from netrel._core.tuning import BOUND_MARGIN
from netrel._ext.sampling.moments import Batch, Moments, SeriesMoments
from netrel._ext.sampling.stop import Stop
from netrel._methods.base import SPARE_STREAM, Exact, Method, Options, Plan, Sampler, Setup
from netrel._problem.capabilities import FAILING_NODES, RISK_GROUPS, Capabilities
from netrel._problem.problem import NewLinks, Problem
from netrel._problem.questions.clusters import Connectivity
from netrel._problem.questions.components import Components
from netrel._problem.questions.pairs import Pairs
from netrel._problem.questions.registry import TABLES
from netrel.errors import InputError

SERIES = "candidates"

# One cut causes their loss, and a link across it prevents that.
_SCREENS = Capabilities((Connectivity, Pairs, Components, *TABLES), (FAILING_NODES, RISK_GROUPS))
_MOST_TRIED, _SHORTLIST, _SHORTLIST_IN_TURN = 60, 20, 6
_SMALL_LINKS, _MOST_TRIED_IF_SMALL = 60, 500
_SCREEN_GAP = 0.3  # the share of the loss by which the cuts of a first look may be off


class _Row(NamedTuple):
    links: list[int]  # all that are added; the last is the row's own
    outcome: Exact | Plan
    estimate: float


def with_candidates(method: Method) -> Method:
    def check(problem: Problem, options: Options) -> None:
        assert problem.new_links is not None
        if options.get("sensitivities") or options.get("curve"):
            raise InputError("new links do not go with sensitivities or a curve; leave those out")
        if problem.new_links.size > _most_tried(problem) and not _SCREENS.cover(problem):
            raise InputError(
                f"for {problem.question.subject()} each candidate takes a run of its own, so the "
                f"limit is {_most_tried(problem)}; list some with --candidates"
            )
        if method.check:
            method.check(problem.plain, options)

    def prepare(problem: Problem, options: Options, setup: Setup) -> Exact | Plan:
        return _Search(method, problem, options, setup).outcome()

    def sampler(problem: Problem, options: Options, tuning: Mapping[str, Any]) -> Sampler:
        def part(links: list[int], own: Any) -> Sampler | float:
            assert method.sampler is not None
            larger = _larger(problem, links)
            return own if isinstance(own, float) else method.sampler(larger, options, own)

        rows = [part(links, own) for links, own in tuning["rows"]]
        gains = [0.0 if isinstance(own, float) else _gain(problem, x) for x, own in tuning["rows"]]
        return _Each(part([], tuning["now"]), rows, gains, tuple(x[-1] for x, _ in tuning["rows"]))

    return replace(method, check=check, prepare=prepare, sampler=method.sampler and sampler)


def _most_tried(problem: Problem) -> int:
    return _MOST_TRIED_IF_SMALL if problem.link_count <= _SMALL_LINKS else _MOST_TRIED


def _larger(problem: Problem, numbers: list[int]) -> Problem:
    links = problem.new_links
    assert links is not None
    return problem.remember(
        ("with links", *numbers), lambda: with_links(problem.plain, links, numbers)
    )


def _gain(problem: Problem, numbers: list[int]) -> float:
    """Return what new links add to the intact network, if they join its components.

    A candidate's loss counts from today's intact network, so it may be negative.
    """
    if problem.question.is_probability or problem.rows is not None:
        return 0.0
    now, then = (_larger(problem, x).state_loss().intact_value for x in ([], numbers))
    return float(abs(then - now))


class _Search:
    def __init__(self, method: Method, problem: Problem, options: Options, setup: Setup) -> None:
        assert problem.new_links is not None
        self.method, self.problem, self.options = method, problem, options
        self.setup = replace(setup, bound=lambda lower, upper: None, earlier=None)
        self.earlier = setup.earlier
        self.links: NewLinks = problem.new_links
        self.now = self._row([], _larger(problem, []))
        self.is_screened = self.is_in_doubt = False

    def _row(self, links: list[int], larger: Problem) -> _Row:
        outcome = self.method.prepare(larger, self.options, self.setup)
        gain = _gain(self.problem, links)
        if isinstance(outcome, Exact):
            return _Row(links, replace(outcome, loss=outcome.loss - gain), outcome.loss - gain)
        assert self.method.sampler is not None
        sampler = self.method.sampler(larger, self.options, outcome.tuning)
        batch = sampler.run(
            self.setup.stream(4 * SPARE_STREAM), outcome.min_samples, self.setup.stop
        )
        return _Row(links, outcome, batch.moments.mean - gain)

    def _round(self, before: _Row) -> list[_Row]:
        links, built, stop = self.links, before.links, self.setup.stop
        current = with_links(self.problem.plain, links, built)
        self.setup.report("trying new links")
        if isinstance(self.now.outcome, Exact) and (
            found := exact_losses(current, links, built, stop)
        ):
            return [
                _Row([*built, x], Exact(loss), loss)
                for x, loss in zip(*(x.tolist() for x in found), strict=True)
            ]
        if links.size <= _most_tried(self.problem):
            numbers = np.setdiff1d(links.numbers(), built)
        else:
            most = _SHORTLIST_IN_TURN if links.add > 1 else _SHORTLIST
            numbers, explained = shortlist(current, links, built, most, stop)
            self.is_screened = True
            self.is_in_doubt |= abs(explained - before.estimate) > _SCREEN_GAP * before.estimate
        return [
            self._row([*built, x], _larger(self.problem, [*built, x])) for x in numbers.tolist()
        ]

    def _rows(self) -> list[_Row]:
        if self.earlier:  # a stored run goes on with the candidates that it has
            return [self._row(x, _larger(self.problem, x)) for x, _ in self.earlier["rows"]]
        rows = [] if self.links.add else self._round(self.now)
        for _ in range(self.links.add):
            tried = self._round(rows[-1] if rows else self.now)
            rows.append(min(tried, key=lambda row: float(f"{row.estimate:.11e}")))
        return rows

    def outcome(self) -> Exact | Plan:
        rows, now = self._rows(), self.now.outcome
        details = {**now.details, "candidates": self.links.size}
        if not self.earlier:
            details["screened"] = self.is_screened
        if self.is_in_doubt:
            details["screening_in_doubt"] = True
        plans = [row.outcome for row in (self.now, *rows) if isinstance(row.outcome, Plan)]
        if isinstance(now, Exact) and not plans:
            losses, keys = np.array([x.estimate for x in rows]), tuple(x.links[-1] for x in rows)
            series = {SERIES: SeriesMoments("candidate", 1, losses, np.zeros(len(rows)), keys)}
            return replace(now, details=details, series=series)
        if isinstance(now, Exact):
            pinned = now.loss * (1 - BOUND_MARGIN), now.loss * (1 + BOUND_MARGIN)
            now = Plan(0.0, choice=now.choice, bounds=pinned, is_self_checked=True)
        return replace(
            now,
            seconds_per_sample=sum(plan.seconds_per_sample for plan in plans),
            min_samples=max(plan.min_samples for plan in plans),
            tuning={"now": _tuning(self.now), "rows": [[x.links, _tuning(x)] for x in rows]},
            details=details,
            floors={**now.floors, SERIES: _floors(rows)},
            doubts={
                SERIES: [(at, 0.0) for at, row in enumerate(rows) if not self._is_sure(row.outcome)]
            },
        )

    def _is_sure(self, outcome: Exact | Plan) -> bool:
        if isinstance(outcome, Exact) or outcome.is_self_checked:
            return True
        return outcome.is_crude and self.problem.question.is_probability


def _tuning(row: _Row) -> Any:
    return float(row.outcome.loss) if isinstance(row.outcome, Exact) else row.outcome.tuning


def _floors(rows: list[_Row]) -> list[Floor]:
    """Return each row's floors, padded to one count, as floors with an entry for each row."""
    plans = [Plan(0.0) if isinstance(x, Exact) else x for _, x, _ in rows]
    own = [[Floor(1.0, 1.0)] if x.is_crude else x.floors.get(LOSS, ()) for x in plans]
    table = np.zeros((max(map(len, own), default=0), 3, len(rows)))
    table[:, 2] = 1
    for row, floors in enumerate(own):
        for at, floor in enumerate(floors):
            table[at, :, row] = floor[:3]
    return [Floor(*each) for each in table]


@dataclass(frozen=True)
class _Each:
    """Every problem gets the same number of samples, each from a stream of its own."""

    now: Sampler | float
    rows: list[Sampler | float]
    gains: list[float]  # to take off the rows' means
    numbers: tuple[int, ...]

    def run(self, bit_generator: SFC64, samples: int, stop: Stop) -> Batch:
        now, *rows = (
            Moments(samples, each)
            if isinstance(each, float)
            else each.run(own_stream(bit_generator), samples, stop).moments
            for each in (self.now, *self.rows)
        )
        mean, std = np.array([(row.mean, row.std) for row in rows]).T
        mean -= self.gains
        return Batch(
            samples, now, {SERIES: SeriesMoments("candidate", samples, mean, std, self.numbers)}
        )

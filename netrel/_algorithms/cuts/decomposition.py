"""A loss as a constant plus independent terms to sample, each with a pilot, and bounds on it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import SFC64

from netrel._algorithms.cuts import failing_sets
from netrel._algorithms.cuts.coarse import coarsen, falling_apart
from netrel._algorithms.cuts.family import Cuts
from netrel._algorithms.cuts.learning import (
    ALL_CUTS,
    Coarsening,
    Findings,
    Pilot,
    coarsening,
    examine,
    pilot_of,
)
from netrel._algorithms.cuts.search import FEW_TERMINALS
from netrel._algorithms.cuts.split import Split
from netrel._algorithms.cuts.successive import share_beside
from netrel._algorithms.solving import Partial, solve_narrow_blocks, without_certain_parts
from netrel._ext.crude.words import WordSampler
from netrel._ext.cuts.family import first_failure_logs
from netrel._ext.cuts.quotient import Quotient
from netrel._ext.cuts.terms import Rest
from netrel._ext.cuts.words import OneCutWords
from netrel._ext.sampling.moments import Moments
from netrel._ext.sampling.stop import Stop
from netrel._problem.capabilities import FAILING_NODES, NODE_WEIGHTS, Capabilities
from netrel._problem.loss import certain_loss, largest_loss
from netrel._problem.problem import Problem
from netrel._problem.questions.registry import PARTITIONS

DECOMPOSES = Capabilities(PARTITIONS, (FAILING_NODES, NODE_WEIGHTS))

_PILOT_WORK, _LEAST_PILOT, _MOST_PILOT = 4e6, 24, 5000  # nominal nanoseconds, and samples
_WORD_NANOSECOND = 0.65  # in those of the other kernels
_WORD_PILOT, _LEAST_WORD_COST = 1024, 0.08  # states, and nanoseconds for each link of one
_WORTH_WORDS = 20.0  # nominal nanoseconds times relative variance: 0.02 s for an error of 0.1%
_LEAST_REST_SAMPLES, _LEAST_KNOWN_SAMPLES = 1000, 50
_LARGE_NETWORK = 100_000  # links, beyond which the rest has fewer samples
_BOUND_CUTS, _BOUND_WORK = 3000, 1_500_000
_COARSE_WORK, _MOST_LEVELS = 2_000_000, 2
_WORTH_A_LEVEL = 1.01  # times the loss that is explained without a sampled coarse network
_SHARED_PARTS, _NEGLIGIBLE = 0.02, 1e-9  # of the known cuts' loss
_BESIDE_ROWS = 0.005  # of the loss
_ROUNDING = 1e-9


class Settings(NamedTuple):
    most_cuts: int = ALL_CUTS
    coarse: bool = True
    reductions: bool = True
    words: bool = True


USUAL = Settings()


@dataclass(frozen=True)
class Summand:
    """One term: `scale` times the mean of the samples of a kernel that `build` makes.

    Rare samples that n draws have not met may move its mean by `unseen / n`, up to `most_unseen`.
    """

    name: str
    build: Callable[[], Any]
    pilot: Moments
    cost: float  # of a sample, in nominal nanoseconds
    least_samples: int
    unseen: float = 0.0
    most_unseen: float = 0.0
    scale: float = 1.0

    @property
    def std(self) -> float:
        """Of a draw. A pilot that met no rare sample has not shown that there is none."""
        share = min(self.most_unseen, self.unseen / max(self.pilot.observations, 1)) / 4
        return max(self.pilot.std, math.sqrt(self.unseen) * math.sqrt(share))

    @property
    def effort(self) -> float:
        """The root of variance times cost. Over the terms, this adds up if work is shared well."""
        return self.scale * self.std * math.sqrt(self.cost)


@dataclass(frozen=True)
class Decomposition:
    constant: float
    summands: tuple[Summand, ...] = ()
    lower: float = 0.0  # guaranteed
    upper: float = math.inf
    details: dict[str, Any] = field(default_factory=dict)
    largest_pilot: float = 0.0  # of the unbiased estimates of a part of it that set-up drew
    is_sure: bool = True  # false with signs of failures that neither the search nor the rest meets

    @property
    def pilot_mean(self) -> float:
        return self.constant + sum(each.scale * each.pilot.mean for each in self.summands)

    def within(self, outer: Partial) -> Decomposition:
        summands = tuple(replace(each, scale=each.scale * outer.scale) for each in self.summands)
        lower = outer.loss(self.lower) * (1 - _ROUNDING)
        upper = outer.loss(self.upper) * (1 + _ROUNDING)
        constant, pilot = outer.loss(self.constant), outer.scale * self.largest_pilot
        return Decomposition(constant, summands, lower, upper, self.details, pilot, self.is_sure)


def decompose(problem: Problem, stop: Stop, settings: Settings = USUAL) -> Decomposition:
    """Computed once for a problem. A conditional loss counts as 0 in states that are connected."""
    DECOMPOSES.require(problem)
    return problem.remember(
        ("decomposition", settings), lambda: _levels(problem, settings, 0, stop)
    )


def findings_of(problem: Problem, stop: Stop, most_cuts: int = ALL_CUTS) -> Findings:
    """For a problem from which what is certain has been taken."""
    return problem.remember(("findings", most_cuts), lambda: examine(problem, stop, most_cuts))


def _levels(problem: Problem, settings: Settings, level: int, stop: Stop) -> Decomposition:
    if settings.reductions:
        outer = solve_narrow_blocks(problem, _COARSE_WORK if level else 0, stop)
    else:
        outer = without_certain_parts(problem, stop)
    if outer.rest is not None and outer.blocks is not None:
        # Reductions can round a probability to 0 or 1.
        inner = without_certain_parts(outer.rest, stop)
        outer = Partial(outer.loss(inner.settled), outer.scale, inner.rest)
    if outer.rest is None or certain_loss(outer.rest) == 0:
        return Decomposition(0.0, upper=0.0).within(outer)
    return _of_core(outer.rest, settings, level, stop).within(outer)


def _of_core(problem: Problem, settings: Settings, level: int, stop: Stop) -> Decomposition:
    found = findings_of(problem, stop, settings.most_cuts)
    best = coarsening(found, stop) if settings.coarse else Coarsening(found.split, 0.0, found.pilot)
    split, pilot, coarse = (
        best.split,
        best.pilot,
        Decomposition(best.loss, (), best.loss, best.loss),
    )
    if best.wider is not None and level < _MOST_LEVELS:
        wider = _levels(coarsen(problem, best.wider).problem, settings, level + 1, stop)
        if wider.pilot_mean > _WORTH_A_LEVEL * (best.loss + split.mass):
            split, coarse = found.split.beside(best.wider), wider
            pilot = pilot_of(split, found.time, 0, stop)
    known = _least_loss(found.split, stop)
    summands = [rest_term(split, found, pilot)]
    if split.mass > 0:
        summands.insert(0, known_term(split, stop))
    details = {
        "cuts": len(split.cuts),
        "coarse_parts": int(split.kept.sum()),
        "start_time": found.time,
    }
    upper = math.inf
    if problem.question.is_probability and coarse.upper < math.inf:
        upper = coarse.upper + falling_apart(problem, split.kept, stop)
    both = (*coarse.summands, *summands)
    result = Decomposition(
        coarse.constant,
        both,
        max(coarse.lower, known),
        upper,
        details,
        max(found.pilot.mean, pilot.mean),
        coarse.is_sure and not pilot.is_blind and _are_rows_known(found, split, coarse.lower),
    )
    return _with_words(result, split, found, stop) if settings.words else result


def _are_rows_known(found: Findings, split: Split, coarse_loss: float) -> bool:
    """A list holds rows if the search came to an end. A coarse network holds any that it keeps,
    but not their variants, of which there are then too many to list as well.
    """
    if not len(found.rows) or not split.kept[found.rows.members].all():
        return not found.is_unfinished
    unlisted = coarse_loss - (found.split.mass - split.mass)
    beside = unlisted * share_beside(split.problem, found.rows, split.kept)
    return beside <= _BESIDE_ROWS * (coarse_loss + split.mass)


def _piloted(name: str, build: Callable[[], Any], least_samples: int, stop: Stop) -> Summand:
    sampler, moments = build(), Moments()
    samples = _LEAST_PILOT
    while samples >= _LEAST_PILOT:
        moments = moments.merge(sampler.run(SFC64(samples), samples, stop).moments)
        affordable = (_PILOT_WORK / sampler.work - 1) * moments.observations
        samples = int(
            min(affordable, _MOST_PILOT - moments.observations, 10 * moments.observations)
        )
    return Summand(name, build, moments, sampler.work / moments.observations, least_samples)


def known_term(split: Split, stop: Stop) -> Summand:
    term = _piloted("known cuts", split.known_term, _LEAST_KNOWN_SAMPLES, stop)
    size = max(split.mass, term.pilot.mean)
    overlap = 1.0 if split.kept.any() else max(1 - _least_loss(split, stop) / split.mass, 0.0)
    return replace(term, unseen=size, most_unseen=size * overlap)


def rest_term(split: Split, found: Findings, pilot: Pilot) -> Summand:
    least = _LEAST_REST_SAMPLES * min(math.sqrt(_LARGE_NETWORK / split.problem.link_count), 1.0)
    build = partial(Rest, split, found.time)
    term = Summand("rest", build, pilot.moments, pilot.cost, round(least))
    best, total = found.unlisted
    if split.combinations:  # whose cuts are not failures by themselves
        share = split.mass / max(float(split.index.probabilities.sum()), 1e-300)
        best, total = best * share, total * share
        if split.problem.has_node_failures or split.problem.graph.terminal_count <= FEW_TERMINALS:
            # Cuts that fail together can then share many parts, which no list of them shows.
            doubt = split.mass * min(len(pilot.lessons) / max(pilot.losses_met, 1), _SHARED_PARTS)
            best, total = max(best, doubt / 4), max(total, doubt)
    # A cut of probability p is down at the start with probability p ** time.
    effect = float(np.median(split.effects)) if len(split.cuts) and not split.is_whole else 1.0
    unseen = effect * (best / effect) ** (1 - found.time) if best else 0.0
    tail = min(pilot.tail, largest_loss(split.problem))
    return replace(
        term, unseen=max(unseen, tail), most_unseen=max(total, tail / len(pilot.samples))
    )


def _with_words(plain: Decomposition, split: Split, found: Findings, stop: Stop) -> Decomposition:
    """Draw either term, or else the whole loss, many states to a word if that is quicker."""
    problem, loss = split.problem, plain.pilot_mean
    question, least_cost = problem.partition, _LEAST_WORD_COST * problem.link_count
    if question.spare_links or loss <= 0:
        return plain

    def in_words(
        term: Summand, variance: float, build: Callable[[], Any], rival: float
    ) -> Summand | None:
        """The term in words, with at least this variance, if its effort is below the rival's."""
        if (rival / loss) ** 2 < _WORTH_WORDS or math.sqrt(variance * least_cost) > rival:
            return None
        sampler = build()
        pilot = sampler.run(SFC64(0), _WORD_PILOT, stop).moments
        pilot = pilot._replace(std=max(pilot.std, math.sqrt(variance)))
        term = replace(
            term, build=build, pilot=pilot, cost=_WORD_NANOSECOND * sampler.work / _WORD_PILOT
        )
        return replace(term, least_samples=4 * _WORD_PILOT) if term.effort < rival else None

    *summands, rest = plain.summands
    details, typical = dict(plain.details), _typical_loss(split, loss)
    if (
        split.mass > 0
        and not split.combinations
        and (question.is_connectivity or not split.kept.any())
    ):
        known = summands[-1]
        build = partial(OneCutWords, split, split.sums)
        if term := in_words(known, (known.std / 2) ** 2, build, known.effort):
            summands[-1], details["words"] = term, True
    if not split.combinations:
        cuts = split.cuts.starts, split.ordered_cuts.members
        variance = typical * max(rest.pilot.mean + rest.pilot.std_error, rest.most_unseen / 10)
        residual = partial(WordSampler, problem, split.kept.view(np.uint8), cuts)
        if term := in_words(replace(rest, unseen=typical), variance, residual, rest.effort):
            rest, details["words"], details["start_time"] = term, True, 1.0
    # A pilot would miss the rare, large losses that the known cuts show.
    variance = (
        loss * (1 - loss)
        if question.is_probability
        else float(found.split.worth @ found.split.effects) / 4
    )
    whole = replace(rest, unseen=typical, most_unseen=loss)
    if term := in_words(
        whole, max(variance, 0.0), partial(WordSampler, problem), _effort([*summands, rest])
    ):
        return replace(plain, constant=0.0, summands=(term,), details={"words": True}, is_sure=True)
    return replace(plain, summands=(*summands, rest), details=details)


def _typical_loss(split: Split, otherwise: float) -> float:
    """That of a state in which a single cut is down."""
    if split.problem.question.is_probability:
        return 1.0
    return float(np.median(split.effects)) if len(split.cuts) else otherwise


def _effort(summands: Sequence[Summand]) -> float:
    return sum(each.effort for each in summands)


def _least_loss(split: Split, stop: Stop) -> float:
    """A lower bound: each cut's effect, times its chance of being the first that is down."""
    return split.problem.remember(("least loss", split.cuts), lambda: _first_losses(split, stop))


def _first_losses(split: Split, stop: Stop) -> float:
    problem, cuts = split.problem, failing_cuts(split, stop)
    if not len(cuts):
        return 0.0
    if np.ptp(cuts.effects):  # the largest losses go first, and must not use up the budget
        worth = np.exp(cuts.log_probabilities(problem.part_failure)) * cuts.effects
        cuts = cuts.where(worth >= _NEGLIGIBLE * worth.max())
        cuts = cuts.take(np.argsort(-cuts.effects, stable=True))
    budget = _BOUND_WORK + 20 * problem.link_count
    logs = first_failure_logs(cuts.starts, cuts.members, problem.part_failure, budget, stop)
    return float(np.exp(logs) @ cuts.effects)


def failing_cuts(split: Split, stop: Stop) -> Cuts:
    """Likely sets of parts that each cause a loss of at least their effect, the best first."""
    problem, most = split.problem, _BOUND_CUTS + 2 * split.problem.graph.terminal_count
    if split.combinations:
        return failing_sets.likeliest_failures(problem, split.combinations, _BOUND_CUTS, stop)
    cuts = split.cuts.best(split.worth, most)
    if problem.has_node_failures:
        cuts = failing_sets.without_arcs(problem, cuts, most)
    if problem.question.is_conditional:  # whose cuts all have the effect 1, true or not
        cuts = cuts.take(np.arange(min(len(cuts), _BOUND_WORK // (problem.link_count + 500))))
        cuts = replace(cuts, effects=Quotient(problem).losses(cuts.starts, cuts.members))
    return cuts

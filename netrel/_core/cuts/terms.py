"""Splits a leaf's loss in three: that of a contracted network, the known cuts, and the residual.

The contracted network is solved exactly, or else sampled by this same method. What the known cuts
add to it is sampled by the estimator of Karp and Luby. The *residual* is the loss that neither
explains, so the sum is unbiased whatever the search for cuts has missed.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import SFC64

from netrel._core.answer import Answer
from netrel._core.cuts import failing_sets
from netrel._core.cuts.contraction import contract, falling_apart
from netrel._core.cuts.learning import (
    ALL_CUTS,
    Contraction,
    Findings,
    ResidualPilot,
    contraction,
    factored,
    findings_of,
    is_in_doubt,
    residual_pilot,
)
from netrel._core.cuts.nested import share_beside
from netrel._core.cuts.split import Split
from netrel._core.design import estimate, is_good_enough
from netrel._core.floors import LOSS, Floor
from netrel._core.reduction import Goal
from netrel._core.terms import Sum, Term, pilot
from netrel._core.tree import Branch, Tree, bounds_of, decompose, graft, leaves
from netrel._core.tuning import LEAST_SAMPLES, PRECISION, QUICK_STEPS
from netrel._ext.crude.bit_parallel import BitParallelSampler
from netrel._ext.cuts.bit_parallel import BitParallelOneCut
from netrel._ext.cuts.terms import Residual
from netrel._ext.sampling.moments import Batch, Moments
from netrel._ext.sampling.stop import Stop
from netrel._problem.capabilities import FAILING_NODES, NODE_WEIGHTS, Capabilities
from netrel._problem.loss import largest_loss
from netrel._problem.problem import Problem
from netrel._problem.questions.pairs import TwoPathsWhileDisconnected
from netrel._problem.questions.registry import PARTITIONS

BY_CUTS = Capabilities((*PARTITIONS, TwoPathsWhileDisconnected), (FAILING_NODES, NODE_WEIGHTS))

_PILOT_WORK = 4e6  # nominal nanoseconds, for the known cuts
# Karp and Luby's draws are bounded, so few suffice. On a million links, each is a long one.
_LEAST_KNOWN_DRAWS = 50
_LARGE_NETWORK = 100_000  # links, beyond which the residual has fewer draws
_LEAST_BIT_COST = 0.08  # nominal nanoseconds for each link of a state that is drawn bit-parallel
_UNSEARCHED = 0.1  # of the known cuts' loss, that is allowed for cuts which no pilot could meet
_UNEXPLAINED_IF_BRIEF = 0.02  # the share of failures above which a full set-up follows
_SHARED_PARTS = 0.02  # the most of the known cuts' loss that cuts which share parts may add


class Settings(NamedTuple):
    """The options of the method `cuts`, and whether the leaf is one of several."""

    most_cuts: int = ALL_CUTS
    contracts: bool = True
    bit_parallel: bool = True
    is_brief: bool = False

    def among(self, tree: Tree[Problem]) -> Settings:
        """Return the settings for the leaves of a tree."""
        return self._replace(is_brief=self.is_brief or len(list(leaves(tree))) > 1)


USUAL = Settings()


def cut_terms(problem: Problem, stop: Stop, settings: Settings = USUAL) -> Branch[Term]:
    """Return the terms of a leaf that has no certain parts. They are kept for reuse."""
    BY_CUTS.require(problem)
    settings = fitting_settings(problem, stop, settings)
    return problem.remember(("terms", settings), lambda: _terms(problem, settings, stop))


def fitting_settings(problem: Problem, stop: Stop, settings: Settings) -> Settings:
    """Return the settings, with a brief set-up only if the terms that it gives are good enough."""
    if settings.is_brief and problem.has_few_terminals:
        terms = problem.remember(("terms", settings), lambda: _terms(problem, settings, stop))
        if problem.remember(("enough", terms), lambda: is_good_enough(terms)):
            return settings
    return settings._replace(is_brief=False)


def _terms(problem: Problem, settings: Settings, stop: Stop) -> Branch[Term]:
    found = findings_of(problem, stop, settings.most_cuts, settings.is_brief)
    best = (
        contraction(found, stop) if settings.contracts else Contraction(found.split, 0, found.pilot)
    )
    split, loss, trial, wider = best
    contracted: Tree[Term] = Branch(Sum((), Answer(loss), guaranteed=(loss, loss)))

    def sampled(tree: Tree[Problem]) -> Tree[Term]:
        own = settings.among(tree)
        return graft(tree, lambda leaf: cut_terms(leaf, stop, own))

    def is_doubted() -> bool:
        lower = bounds_of(contracted, lambda term: (0.0, math.inf))[0]
        is_known = _are_nested_cuts_known(found, split, lower)
        return not is_known or is_in_doubt(split, found, trial, stop)

    if wider is not None:
        tree = sampled(decompose(contract(problem, wider).problem, Goal(QUICK_STEPS), stop))
        if estimate(tree).answer.loss > (1 + 10 * PRECISION) * (loss + split.mass):
            split, contracted = found.split.beside(wider), tree
            trial = residual_pilot(split, found.exponent, 0, stop)
    has_doubt = is_doubted()
    if has_doubt and settings.contracts and (other := factored(found, split.kept, stop)):
        split, trial, contracted = other.split, other.pilot, sampled(other.tree)
        has_doubt = is_doubted()
    lower, upper = bounds_of(contracted, lambda term: (0.0, math.inf))
    residual = residual_term(split, found, trial)
    if settings.is_brief and not has_doubt and found.exponent < 1:  # it must explain nearly all
        check = residual_pilot(split, found.exponent, 1, stop, 2 * trial.telling_draws)
        has_doubt = len(check.unexplained) > max(1, _UNEXPLAINED_IF_BRIEF * check.failures)
    if has_doubt:
        residual = replace(residual, doubt=Answer(largest_loss(problem)))
    details = {
        "cuts": len(split.cuts),
        "coarse_parts": int(split.kept.sum()),
        "start_time": found.exponent,
    }
    is_bounded = problem.question.is_probability
    upper = upper + falling_apart(problem, split.kept, stop) if is_bounded else math.inf
    bounds = max(lower, _least_loss(found.split, stop)), min(upper, largest_loss(problem))
    terms = [known_term(split, stop)] if split.mass > 0 else []
    plain = Branch[Term](
        Sum((), guaranteed=bounds, details=details), (contracted, *terms, residual)
    )
    return _bit_parallel(plain, split, found, stop) if settings.bit_parallel else plain


def _are_nested_cuts_known(found: Findings, split: Split, contracted_loss: float) -> bool:
    """Say whether the known cuts or the contracted network hold nearly all of the nested cuts.

    The list does if the search came to an end. A contracted network holds the nested cuts that it
    keeps, but not their variants, of which there are then too many to list as well.
    """
    if not len(found.nested) or not split.kept[found.nested.members].all():
        return not found.is_unfinished
    unlisted = contracted_loss - (found.split.mass - split.mass)
    beside = unlisted * share_beside(split.problem, found.nested, split.kept)
    return beside <= 5 * PRECISION * (contracted_loss + split.mass)


def known_term(split: Split, stop: Stop) -> Term:
    """Return the term of the known cuts. Its rare draws are those in which cuts fail together."""
    batch, cost = pilot(split.known_term(), _PILOT_WORK, stop)
    size = max(split.mass, batch.moments.mean)
    overlap = 1.0 if split.kept.any() else max(1 - _least_loss(split, stop) / split.mass, 0.0)
    floors = {LOSS: [Floor(size, size * overlap)]}
    return Term(split.known_term, batch, cost, _LEAST_KNOWN_DRAWS, floors)


def residual_term(split: Split, found: Findings, trial: ResidualPilot) -> Term:
    """Return the term of the residual. Its floor allows for the cuts that the search left out."""
    problem = split.problem
    best, total = found.unlisted
    if split.combinations:  # whose cuts are not failures by themselves
        share = split.mass / max(float(split.index.probabilities.sum()), 1e-300)
        best, total = best * share, total * share
        if problem.has_node_failures or problem.has_few_terminals:
            # Cuts that fail together can then share many parts, which no list of them shows.
            doubt = split.mass * min(trial.unexplained_share, _SHARED_PARTS)
            best, total = max(best, doubt / 4), max(total, doubt)
    # A cut of probability p is down at the start of a draw with probability p ** exponent.
    effect = float(np.median(split.effects)) if len(split.cuts) and not split.is_whole else 1.0
    size = effect * (best / effect) ** (1 - found.exponent) if best else 0.0
    if found.exponent == 1:  # nothing but a long run then shows what the search has missed
        size, total = max(size, effect), max(total, _UNSEARCHED * found.split.mass)
    tail = min(trial.tail, largest_loss(problem))
    return Term(
        partial(Residual, split, found.exponent),
        trial.batch,
        trial.cost,
        round(LEAST_SAMPLES * min(math.sqrt(_LARGE_NETWORK / problem.link_count), 1.0)),
        {LOSS: [Floor(max(size, tail), max(total, tail / len(trial.samples)))]},
        largest_pilot=max(found.pilot.mean, trial.mean),
    )


def _bit_parallel(plain: Branch[Term], split: Split, found: Findings, stop: Stop) -> Branch[Term]:
    """Draw either term, or else the whole loss, bit-parallel where that is quicker.

    Such kernels draw hundreds of states at once, each from its true law, so they pay where failures
    are not rare.
    """
    problem, loss = split.problem, estimate(plain).answer.loss
    question, details = problem.partition, dict(plain.reduction.details)
    is_quick = _effort(plain) < PRECISION * loss * math.sqrt(_PILOT_WORK)
    if question.spare_links or loss <= 0 or is_quick:
        return plain  # which takes less time than trying another kernel would

    def faster(term: Term, variance: float, build: Callable[[], Any], rival: float) -> Term | None:
        """Return the term drawn by `build`, with at least this variance, if it beats the rival."""
        if math.sqrt(variance * _LEAST_BIT_COST * problem.link_count) > rival:
            return None
        moments = (sampler := build()).run(SFC64(0), LEAST_SAMPLES, stop).moments
        # A mean of 0 would hide the effect of every term that this one is multiplied by.
        mean, std = moments.mean or term.pilot.moments.mean, max(moments.std, math.sqrt(variance))
        batch = Batch(LEAST_SAMPLES, moments._replace(mean=mean, std=std))
        cost = sampler.work / LEAST_SAMPLES
        term = replace(term, build=build, pilot=batch, cost=cost, least_draws=4 * LEAST_SAMPLES)
        return term if term.effort < rival else None

    contracted, *known, residual = plain.subtrees
    assert isinstance(residual, Term)
    # The loss of a state in which a single cut is down.
    typical = float(np.median(split.effects)) if len(split.cuts) else loss
    typical, unseen = 1.0 if question.is_probability else typical, residual.floors[LOSS][0].most
    if not split.combinations:
        for term in known if question.is_connectivity or not split.kept.any() else ():
            assert isinstance(term, Term)
            build = partial(BitParallelOneCut, split, split.sums)
            if better := faster(term, (term.std / 2) ** 2, build, term.effort):
                known, details["words"] = [better], True
        moments, cuts = residual.pilot.moments, (split.cuts.starts, split.ordered_cuts.members)
        variance = typical * max(moments.mean + moments.std_error, unseen / 10)
        crude = partial(BitParallelSampler, problem, split.kept.view(np.uint8), cuts)
        own = replace(residual, floors={LOSS: [Floor(typical, unseen)]})
        if better := faster(own, variance, crude, residual.effort):
            residual, details["words"], details["start_time"] = better, True, 1.0
    mixed = Branch[Term](replace(plain.reduction, details=details), (contracted, *known, residual))
    # A pilot would miss the rare, large losses that the known cuts show.
    variance = float(found.split.worth @ found.split.effects) / 4
    variance = max(loss * (1 - loss), 0.0) if question.is_probability else variance
    so_far, floors = Batch(1, Moments(1, loss)), {LOSS: [Floor(typical, loss)]}
    whole = replace(residual, pilot=so_far, floors=floors, doubt=None)
    if better := faster(whole, variance, partial(BitParallelSampler, problem), _effort(mixed)):
        return Branch(replace(plain.reduction, details={"words": True}), (better,))
    return mixed


def _effort(tree: Tree[Term]) -> float:
    return sum(term.effort * gradient for term, gradient in estimate(tree).gradients.items())


def _least_loss(split: Split, stop: Stop) -> float:
    """Return a lower bound on the loss from the known cuts alone."""
    return split.problem.remember(
        ("least loss", split.cuts),
        lambda: failing_sets.harris_bound(split.problem, split.failing_sets(stop), stop),
    )

"""The terms of a leaf's sensitivities by cuts, beside those of its loss.

In a state with a loss, a part that is down is credited with what its repair would save, over its
q. That is an unbiased sample of its sensitivity, and the known cuts and the residual supply such
states. A part that never fails is never repaired, so crude sampling gives its sensitivity.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.random import SFC64

from netrel._core.answer import Answer
from netrel._core.cuts.family import Integers, literal_parts
from netrel._core.cuts.learning import findings_of
from netrel._core.cuts.split import Split
from netrel._core.cuts.terms import Settings, fitting_settings, known_term, residual_term
from netrel._core.design import LEAST_SHARE, Design, DesignSampler, estimate
from netrel._core.floors import CRITICALITY, FIXED, LOSS, Floor, Floors
from netrel._core.reduction import Affine, Goal
from netrel._core.reductions.certain import CertainParts
from netrel._core.terms import Sampler, Term, pilot
from netrel._core.tree import Branch, Tree, details_of, leaves
from netrel._core.tuning import LEAST_SAMPLES, PRECISION, QUICK_SECONDS, ROUNDING, SMALLEST
from netrel._ext.crude.crude import CrudeSampler
from netrel._ext.cuts.bit_parallel import BitParallelOneCut
from netrel._ext.sampling.moments import Batch, Moments, part_series
from netrel._ext.sampling.stop import Stop
from netrel._problem.loss import certain_loss, largest_loss
from netrel._problem.problem import Problem

_LEAST_CRUDE_DRAWS = 20  # few, as each is a pass over the network


def with_sensitivities(
    problem: Problem, value: Tree[Term], settings: Settings, stop: Stop
) -> Branch[Term]:
    """Return the sum of `value`, which samples the loss, and of terms for the sensitivities."""
    count, largest = len(problem.part_failure), largest_loss(problem)
    share = max(estimate(value).answer.loss, SMALLEST)
    constant, terms, is_free = np.zeros(count), [], np.zeros(count, bool)
    if certain_loss(problem) is None:
        simple = CertainParts.of(problem, Goal(), stop)
        core, is_one_of_many = simple.child, settings.is_brief
        settings = fitting_settings(core, stop, settings)
        found = findings_of(core, stop, settings.most_cuts, settings.is_brief)
        split, parts = (
            replace(found.split, wants_sensitivities=True),
            np.flatnonzero(core.part_failure),
        )
        places = simple.parts[parts]
        is_free[places] = True
        residual = residual_term(split, found, found.pilot)
        # Its pilot had no sensitivities, so it has the right variance but too low a cost.
        terms = [replace(residual, cost=2 * residual.cost)]
        if split.mass > 0:
            least = LEAST_SAMPLES * (1 if settings.is_brief else 3)
            terms.append(replace(known_term(split, stop), least_draws=least))
        if is_one_of_many:
            terms = [replace(term, least_draws=_affordable_draws(term)) for term in terms]
        known = Branch(Affine((), simple.known), tuple(terms[1:]))
        terms[0] = _allowing_for(terms[0], _shortfall(value, known, found.split, stop), share, stop)
        terms = [
            _placed(problem, term, parts, places, share, {CRITICALITY: term.floors[LOSS]})
            for term in terms
        ]
        if split.mass > 0 and not split.combinations:  # the mean of the kernel's control variate
            links, heads = literal_parts(core, split.cuts.members)
            worth = np.repeat(split.worth, split.cuts.sizes) * (links == heads)
            controlled = split.control * np.bincount(links, worth, len(core.part_failure))
            constant[places] = controlled[parts] / core.part_failure[parts]
    cost = 10.0 * count * (count if problem.partition.spare_links else 1)
    crude = Term(partial(CrudeSampler, problem, "difference"), Batch(), cost, _LEAST_CRUDE_DRAWS)
    fixed, floors = np.flatnonzero(~is_free), {FIXED: [Floor(largest or 1.0, largest or 1.0)]}
    terms.append(_placed(problem, crude, fixed, fixed, LEAST_SHARE * share, floors))
    return Branch(Affine((), Answer(0.0, None, constant)), (value, *terms))


def _affordable_draws(term: Term) -> int:
    """Return the fewest draws of a term, if they are to take no longer than a pilot."""
    return int(np.clip(1e9 * QUICK_SECONDS / 4 / term.cost, LEAST_SAMPLES / 10, term.least_draws))


def _shortfall(value: Tree[Term], known: Tree[Term], split: Split, stop: Stop) -> float:
    """Return the loss that the known cuts lack, or 0 if there is no sign of any.

    The usual pilots may be too short to show it, so where the loss has other tools than those
    cuts, a pilot that is not precise is drawn for longer.
    """
    whole, part, work = estimate(value), estimate(known), 1e9 * QUICK_SECONDS
    loss, error = whole.answer.loss, whole.errors.loss
    if not {"coarse_parts", "subnetworks"} & {key for key, x in details_of(value).items() if x}:
        return max(loss - part.answer.loss - 2 * math.hypot(error, part.errors.loss), 0.0)
    if error > PRECISION * loss:
        samples = math.ceil(2 * QUICK_SECONDS / (design := Design(value)).seconds_per_sample)
        moments = DesignSampler(design, 0).run(SFC64(0), samples + 1, stop).moments
        loss, error = moments.mean, moments.std_error
    if part.errors.loss > PRECISION * loss:
        is_plain = not (split.combinations or split.problem.question.spare_links)
        kernel = BitParallelOneCut(split, split.sums) if is_plain else split.known_term()
        part = estimate(known, {next(leaves(known)): pilot(kernel, work, stop, most=10**6)[0]})
    gap, error = loss - part.answer.loss, math.hypot(error, part.errors.loss)
    return gap + error if gap > 1.5 * error else 0.0


def _allowing_for(residual: Term, due: float, loss: float, stop: Stop) -> Term:
    """Return the residual with one more floor, for the part of the loss that is `due` from it.

    The terms of the loss have contracted networks, which may hold what this residual seldom meets.
    The less of that its pilot finds, the longer the remainder counts as unseen.
    """
    if due <= PRECISION * loss:
        return residual
    met = residual.build().run(SFC64(0), residual.least_draws, stop).moments
    share = max(met.mean / due, ROUNDING if due > 5 * PRECISION * loss else 1.0)
    missed = max(due - met.mean, 0.0) * met.observations / share**2
    event = met.std * (met.std / met.mean) if met.mean else 0.0  # the size of a draw that is not 0
    return replace(
        residual, floors={LOSS: [*residual.floors[LOSS], Floor(max(missed, event), due)]}
    )


def _placed(
    problem: Problem,
    term: Term,
    parts: Integers,
    places: Integers,
    share: float,
    floors: Floors,
) -> Term:
    build = partial(_Placed, term.build, problem, parts, places)
    pilot = Batch(term.pilot.samples or LEAST_SAMPLES)
    return Term(build, pilot, term.cost, term.least_draws, floors, share=share)


@dataclass
class _Placed:
    """Gives the sensitivities of a kernel's `parts` at the problem's `places`, and no loss."""

    build: Callable[[], Sampler]
    problem: Problem
    parts: Integers
    places: Integers

    def __post_init__(self) -> None:
        self._kernel = self.build()

    def run(self, bit_generator: SFC64, samples: int, stop: Stop) -> Batch:
        series = self._kernel.run(bit_generator, samples, stop).series.values()
        figures = np.zeros((2, len(self.problem.part_failure)))
        figures[:, self.places] = np.hstack([(each.mean, each.std) for each in series])[
            :, self.parts
        ]
        return Batch(
            samples, Moments(samples), part_series(self.problem.link_count, samples, *figures)
        )

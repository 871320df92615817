"""The driver that samples a tree of terms: it shares out the work, and combines the draws.

The work is shared by Neyman allocation. A term with deviation s and cost c gets draws in proportion
to s / sqrt(c), where s is its effect on the answer at the root. Errors and error floors are carried
up the tree by the delta method.
"""

from __future__ import annotations

import hashlib
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import SFC64

from netrel._core.answer import Answer, mean_and_std
from netrel._core.floors import LOSS, Floor, floor_error
from netrel._core.reduction import Reduction
from netrel._core.terms import Term, own_stream
from netrel._core.tree import Branch, Tree, answer_of, leaves
from netrel._core.tuning import PRECISION, QUICK_SECONDS, ROUNDING, SMALLEST
from netrel._ext.arrays import Floats
from netrel._ext.sampling.moments import Batch, Moments
from netrel._ext.sampling.stop import Stop

# A pilot can miss most of a term's variance. So each term gets at least this share of the busiest
# one's work, unless that would make more than the second share in all.
LEAST_SHARE, _SPREAD_SHARE = 0.15, 0.6
_SENSITIVITY_WORK = 2.0  # times the work for the loss
# A run may take this long, in nominal nanoseconds, to reach ten times the usual error. Beyond that,
# up to half of the work goes to the terms that such an error needs.
_FIRST_WORK = 2.5e8

Effect = Callable[[Answer], Answer]


class Estimate(NamedTuple):
    """A tree's answer, given some draws of each of its terms."""

    answer: Answer
    errors: Answer  # the standard error of each of its numbers
    gradients: dict[Term, float]  # the derivative of its loss by each term's
    effects: dict[Term, Effect]  # each turns a change in a term into the change in the answer


def estimate(tree: Tree[Term], drawn: Mapping[Term, Batch] | None = None) -> Estimate:
    """Combine the terms' draws, by default those of their pilots, from the leaves up."""
    if not isinstance(tree, Branch):
        batch = tree.pilot if drawn is None else drawn[tree]
        mean, std = mean_and_std(batch)
        errors = std * max(batch.samples - 1, 1) ** -0.5
        return Estimate(mean, errors, {tree: 1.0}, {tree: lambda change: change})
    reduction, below = tree.reduction, [estimate(each, drawn) for each in tree.subtrees]
    answers = [each.answer for each in below]
    answer = reduction.estimate(answers, [each.errors.loss for each in below])
    losses, errors = [each.loss for each in answers], answer * 0.0
    gradients, effects = dict[Term, float](), dict[Term, Effect]()
    for child, own in enumerate(below):
        if own.effects:
            gradient = reduction.gradient(losses, child)
            gradients |= {term: gradient * x for term, x in own.gradients.items()}
            effects |= {
                x: _then(first, reduction, answers, child) for x, first in own.effects.items()
            }
            if answer.rows is None and answer.sensitivities is None:
                errors = errors.hypot(Answer(gradient * own.errors.loss))
            else:
                errors = errors.hypot(reduction.effect(answers, child, own.errors))
    return Estimate(answer, errors, gradients, effects)


def _then(first: Effect, reduction: Reduction, answers: Sequence[Answer], child: int) -> Effect:
    return lambda change: reduction.effect(answers, child, first(change))


def is_good_enough(tree: Tree[Term], seconds: float = 2 * QUICK_SECONDS) -> bool:
    """Say whether a leaf's terms are in no doubt, and reach 1% within these nominal seconds."""
    design = Design(tree)
    allowed = 10 * PRECISION * design.answer.loss
    if design.doubt.loss or not allowed > 0:
        return False
    needs = [floor.samples_for(allowed) for floor in design.floors[LOSS]]
    samples = max((design.pilot.std / allowed) ** 2, *needs)
    return bool(samples * design.seconds_per_sample < seconds)


class Design:
    """A tree of terms with the draws of each in one sample. It follows from counted work alone.

    `floors` and `doubt` are those of the terms, as they affect the answer at the root.
    """

    def __init__(self, tree: Tree[Term]) -> None:
        self.tree, self.terms = tree, list(leaves(tree))
        self.answer, *_, self._effects = estimate(tree)
        self._units = {term: self._effects[term](Answer(1.0)) for term in self.terms}
        self.rates = dict(zip(self.terms, self._allocation().tolist(), strict=True))
        doubts = [self._effects[term](term.doubt) for term in self.terms if term.doubt]
        self.doubt = sum(doubts, Answer())

    def _outputs(self, answer: Answer) -> Floats:
        """Return the numbers that a run must make precise: the loss, and then any rows."""
        rows = (answer + self.answer * 0.0).rows
        return np.asarray(np.abs(np.append(answer.loss, [] if rows is None else rows)))

    def _floors(self, term: Term, rate: float) -> Iterator[tuple[str, Floor]]:
        """Yield a term's floors as they apply at the root, each with what it applies to."""
        unit = self._units[term]

        def of_rows(values: Floats) -> Floats:
            rows = mean_and_std(term.pilot)[0].rows
            assert rows is not None
            return self._outputs(self._effects[term](Answer(0.0, values + 0 * rows)))[1:]

        for name, floors in term.floors.items():
            for floor in floors:
                if name == "rows":
                    size, most, power, scale = map(of_rows, (*floor[:3], np.ones(1)))
                    power = np.divide(power, scale, np.ones_like(scale), where=scale > 0)
                    yield name, Floor(size / rate, most, power)
                else:
                    yield name, floor.scaled(abs(unit.loss), rate)
                if name == LOSS and unit.rows is not None and unit.rows.any():
                    yield "rows", floor.scaled(np.abs(unit.rows), rate)

    def _needs(self, allowed: Floats, with_unseen: bool) -> Floats:
        """Return each term's draws for these errors, by Neyman's rule and by its floors.

        `with_unseen` allows for the variance of draws that the pilots have not met.
        """
        roots = np.sqrt([term.cost for term in self.terms])
        stds, draws = np.zeros((len(roots), len(allowed))), np.zeros(len(roots))
        for at, term in enumerate(self.terms):
            std = mean_and_std(term.pilot)[1]
            std = Answer(term.std if with_unseen else std.loss, std.rows)
            stds[at] = self._outputs(self._effects[term](std)) / allowed
            needs = [
                floor.samples_for(allowed[0] if name == LOSS else allowed[1:]).max()
                for name, floor in self._floors(term, 1.0)
                if name in (LOSS, "rows")
            ]
            draws[at] = max([term.least_draws, *needs])
        most = 1 / np.finfo(float).eps
        stds = stds.clip(max=most)
        neyman = (stds * (roots @ stds)).max(axis=1) / roots
        return np.asarray(np.maximum(neyman, draws).clip(max=most**2))

    def _allocation(self) -> Floats:
        """Return each term's draws in one sample, by what it needs for the usual precision."""
        allowed = PRECISION * self._outputs(self.answer)
        allowed[~(allowed > 0)] = np.inf
        costs = np.array([term.cost for term in self.terms])
        work, first = self._needs(allowed, True) * costs, self._needs(10 * allowed, False) * costs
        shares = np.array([term.share * abs(self._units[term].loss) for term in self.terms])
        serves_loss = np.array([term.share == 0 for term in self.terms])
        if serves_loss.any():
            work[serves_loss] = _spread(work[serves_loss])
        if not serves_loss.all():
            shares = _spread(shares[~serves_loss] + SMALLEST)
            total = _SENSITIVITY_WORK * work[serves_loss].sum() if serves_loss.any() else 1.0
            work[~serves_loss] = shares / shares.sum() * total
        work = np.maximum(work, first * (work.sum() / max(first.sum(), _FIRST_WORK)))
        serves_loss |= not serves_loss.any()
        # A sample is one draw of a table's term, or else of the term that is drawn most often.
        is_unit = np.array(["rows" in term.pilot.series for term in self.terms])
        return np.asarray(
            work / costs / (work / costs)[is_unit if is_unit.any() else serves_loss].max()
        )

    @property
    def seconds_per_sample(self) -> float:
        return 1e-9 * sum(term.cost * rate for term, rate in self.rates.items())

    @property
    def least_samples(self) -> int:
        return max(math.ceil(term.least_draws / float(rate)) for term, rate in self.rates.items())

    @property
    def largest_pilot(self) -> float:
        return max(self._units[term].loss * term.largest_pilot for term in self.terms)

    @property
    def pilot(self) -> Moments:
        """The moments of a sample's loss, by the pilots, and what they may have missed of it."""
        stds, loss = [], self.answer.loss
        for term, rate in self.rates.items():
            factor = abs(self._units[term].loss)
            may_miss = factor * floor_error(term.floors.get(LOSS, ()), 1) > PRECISION * loss
            stds.append(factor * (term.std if may_miss else term.pilot.moments.std) / rate**0.5)
        samples = min(term.pilot.samples / rate for term, rate in self.rates.items())
        return Moments(max(int(samples), 2), loss, math.hypot(*stds), 0.0, 3.0)

    @property
    def floors(self) -> dict[str, list[Floor]]:
        found = defaultdict(list, {LOSS: [Floor(self.answer.loss, ROUNDING * self.answer.loss)]})
        for term, rate in self.rates.items():
            for name, floor in self._floors(term, rate):
                found[name] += [floor] if np.any(floor.most) else []
        if "rows" in found:
            found["rows"] = _merged(found["rows"])
        return dict(found)

    @property
    def doubted_rows(self) -> list[tuple[int, float]]:
        """The rows that a term is in doubt of, each with an upper limit that holds all the same."""
        if self.doubt.rows is None:
            return []
        limits, rows = (self.doubt + answer_of(self.tree)).rows, np.flatnonzero(self.doubt.rows)
        assert limits is not None
        return list(zip(rows.tolist(), limits[rows].tolist(), strict=True))

    @property
    def digest(self) -> str:
        """A fingerprint of how it samples. Any change in a term shows in that term's pilot."""
        figures = [self.answer.loss, self.least_samples, *(x.most for x in self.floors[LOSS])]
        for term, rate in self.rates.items():
            figures += [rate, term.cost, *term.pilot.moments[:3]]
        # Five digits, since the last ones differ between platforms.
        text = " ".join(f"{figure:.4e}" for figure in figures)
        return hashlib.sha256(text.encode()).hexdigest()[:16]


def _merged(floors: Sequence[Floor]) -> list[Floor]:
    """Return floors of rows as few, since each takes much room in the store.

    Two become one if both have the power 1 in every row that both of them apply to.
    """
    merged: list[Floor] = []
    for floor in floors:
        for at, other in enumerate(merged):
            is_plain = (floor.power == 1) & (other.power == 1)
            if np.all(is_plain | (floor.most == 0) | (other.most == 0)):
                size, most = np.hypot(floor[:2], other[:2])
                merged[at] = Floor(size, most, np.where(floor.most > 0, floor.power, other.power))
                break
        else:
            merged.append(floor)
    return merged


def _spread(work: Floats) -> Floats:
    return work.clip(min(LEAST_SHARE, _SPREAD_SHARE / len(work)) * work.max())


class DesignSampler:
    """Draws each term at its rate, and gives the moments of the tree's answer."""

    def __init__(self, design: Design, link_count: int) -> None:
        self._design, self._link_count = design, link_count
        self._samplers = {term: term.build() for term in design.terms}

    def run(self, bit_generator: SFC64, samples: int, stop: Stop) -> Batch:
        drawn = {
            term: self._samplers[term].run(own_stream(bit_generator), draws(samples, rate), stop)
            for term, rate in self._design.rates.items()
        }
        answer, errors, gradients, _ = estimate(self._design.tree, drawn)
        if math.isnan(answer.loss):  # a conditional mean, whose condition no draw has met
            return Batch(samples)
        parts = [
            (x.moments, gradients[term] * x.moments.std * std_factor(samples, x.samples))
            for term, x in drawn.items()
        ]
        std = errors * math.sqrt(samples - 1)
        series = replace(answer, if_up=None).series(self._link_count, samples, std)
        return Batch(samples, moments_of_sum(samples, answer.loss, parts), series)


def draws(samples: int, rate: float) -> int:
    return max(math.ceil(samples * rate), 2)


def std_factor(samples: int, draws: int) -> float:
    """Scale a term's deviation, so that `samples` samples have the error of its `draws` draws."""
    return math.sqrt((samples - 1) / max(draws - 1, 1))


def moments_of_sum(samples: int, mean: float, parts: Sequence[tuple[Moments, float]]) -> Moments:
    """Return the moments of a sample, treating the draws as spread evenly over the samples.

    Each of `parts` has the moments of a term's draws, and the deviation that it gives a sample.
    """
    if (std := math.hypot(*(own for _, own in parts))) == 0:
        return Moments(samples, mean)
    skewness, kurtosis = 0.0, 3.0
    for moments, own in parts:
        rate = max(moments.observations, 1) / samples
        skewness += (own / std) ** 3 * moments.skewness / math.sqrt(rate)
        kurtosis += (own / std) ** 4 * (moments.kurtosis - 3 * min(rate, 1.0)) / rate
    return Moments(samples, mean, std, skewness, max(kurtosis, 1.0))

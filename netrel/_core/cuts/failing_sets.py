"""From cuts that part two nodes to *failing sets*, which cause a loss under the question asked.

For two-path pairs, a failing set is a cut without one of its links. For clusters and the largest
component it is a union of cuts, whose probabilities are summed by dynamic programming over their
gains. Harris's inequality turns any list of failing sets into a lower bound on the loss.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netrel._core.cuts.family import Cuts, Integers, literal_parts, ranges
from netrel._core.tuning import PRECISION, QUICK_STEPS, ROUNDING
from netrel._ext.arrays import Floats, Indices
from netrel._ext.cuts.family import first_failure_logs
from netrel._ext.cuts.quotient import Quotient
from netrel._ext.sampling.stop import Stop
from netrel._problem.problem import Problem

MOST_LISTED = 3000  # failing sets for a lower bound or a ranking, besides two for each terminal
_MOST_GAIN = 32  # larger gains are scaled down to this
_MOST_SUMS = 4_000_000  # entries in the table of `Combinations`, which is 32 MB
_MOST_JOINS = 300_000  # pairs of overlapping cuts that one round of unions looks at


def bound_work(problem: Problem) -> int:
    """Return the elementary steps that a lower bound may take."""
    return QUICK_STEPS + 20 * problem.link_count


def harris_bound(problem: Problem, sets: Cuts, stop: Stop) -> float:
    """Return a lower bound on the loss, from sets of parts that each lose at least their effect.

    Each set counts in the states in which it is down and no earlier one is. Given that it is down,
    Harris's inequality bounds the chance of that by a product over the earlier sets.
    """
    if not len(sets):
        return 0.0
    failure = np.minimum(problem.part_failure, 1 - ROUNDING)
    if np.ptp(sets.effects):  # the largest losses go first, and must not use up the work
        worth = np.exp(sets.log_probabilities(failure)) * sets.effects
        sets = sets.where(worth >= PRECISION**3 * worth.max())
        sets = sets.take(np.argsort(-sets.effects, stable=True))
    logs = first_failure_logs(sets.starts, sets.members, failure, bound_work(problem), stop)
    return float(np.exp(logs) @ sets.effects)


def probabilities(problem: Problem, cuts: Cuts) -> Floats:
    """Return each cut's chance of being down. A cut of arcs that repeats another gets 0."""
    if problem.has_node_failures:
        return cuts.index(problem).probabilities
    return np.exp(cuts.log_probabilities(problem.link_failure))


def likeliest(problem: Problem, cuts: Cuts, most: int) -> Cuts:
    """Return the `most` cuts of the greatest probability times effect; fewer if they are long."""
    best = cuts.best(probabilities(problem, cuts) * cuts.effects, most)
    return best.where(best.starts[:-1] <= 6 * most)


def without_arcs(problem: Problem, cuts: Cuts, most: int) -> Cuts:
    """Return the likeliest sets of parts that these cuts stand for: each head, or its links."""
    cuts = likeliest(problem, cuts, most)
    while True:
        links, heads = literal_parts(problem, cuts.members)
        arcs, owners = np.flatnonzero(links != heads), cuts.owners
        if not len(arcs):
            return cuts
        split, first = np.unique(owners[arcs], return_index=True)
        chosen = np.full(len(cuts), -1)
        chosen[split] = heads[arcs[first]]
        is_chosen = heads == chosen[owners]
        by_links = replace(cuts, members=np.where(is_chosen, links, cuts.members).astype(np.int32))
        stays = ~is_chosen
        stays[arcs[first]] = True
        members = np.where(is_chosen, heads, cuts.members)[stays]
        by_heads = Cuts.of_sizes(np.bincount(owners[stays]), members, cuts.effects)
        by_heads = replace(by_heads, labels=cuts.labels).take(split)
        cuts = likeliest(problem, by_links + by_heads, most)


def short_of_one(problem: Problem, cuts: Cuts, most: int) -> Cuts:
    """Return the likeliest of the cuts without one link each. A cut of one member stays."""
    order = np.argsort(-probabilities(problem, cuts) * cuts.effects, stable=True)
    cuts = cuts.take(order[np.cumsum(cuts.sizes[order].astype(float) ** 2) <= 20 * most])
    copies, is_long = cuts.take(cuts.owners), np.repeat(cuts.sizes > 1, cuts.sizes)
    place = np.arange(len(cuts.members)) - np.repeat(cuts.starts[:-1], cuts.sizes)
    members = np.delete(copies.members, (copies.starts[:-1] + place)[is_long])
    shorter = Cuts.of_sizes(copies.sizes - is_long, members, copies.effects)
    return likeliest(problem, shorter.distinct(), most)


class Combinations:
    """Sets of parts with gains, for a criterion that fails once the gains add up to `needed`.

    `cuts` has the gains as its effects, the greatest first. `sums[r, i]` adds up, over the choices
    of cuts from i on whose gain reaches r with the last, the product of their probabilities. Cuts
    of one gain and label add nothing to each other, so a choice goes on from `after[i]`.
    """

    def __init__(self, problem: Problem, cuts: Cuts, needed: int) -> None:
        gains = np.minimum(cuts.effects, needed)
        if needed > _MOST_GAIN:
            scaled = np.minimum(np.ceil(gains * (_MOST_GAIN / needed)), _MOST_GAIN - 1)
            scaled[2 * _MOST_GAIN * gains < needed] = 0
            gains, needed = np.where(gains < needed, scaled, _MOST_GAIN), _MOST_GAIN
        chances = np.exp(cuts.log_probabilities(problem.part_failure))
        assert cuts.labels is not None
        _, labels = np.unique(cuts.labels, return_inverse=True)
        order = np.lexsort((-chances, labels, -np.bincount(labels, chances)[labels], -gains))
        order = order[(gains[order] > 0) & (chances[order] > 0)]
        order = order[np.sort(np.argsort(-chances[order], stable=True)[: _MOST_SUMS // needed])]
        self.cuts, self.needed = replace(cuts, effects=gains).take(order), needed
        self.gains: Indices = gains[order].astype(np.int32)
        self.chances = chances[order]
        self.sums = np.zeros((needed + 1, len(order) + 1))
        self.sums[0] = 1
        is_first = (np.diff(self.gains, prepend=0) != 0) | (np.diff(labels[order], prepend=-1) != 0)
        firsts = np.append(np.flatnonzero(is_first), len(order))
        self.after: Indices = firsts[np.cumsum(is_first)].astype(np.int32)
        for left in range(1, needed + 1):
            leading = self.chances * self.sums[(left - self.gains).clip(0), self.after]
            self.sums[left, :-1] = np.cumsum(leading[::-1])[::-1]

    @property
    def mass(self) -> float:
        return float(self.sums[-1, 0])

    def worth(self, chances: Floats, gains: Indices) -> Floats:
        """Return roughly the mass of the choices that hold a cut of each chance and gain."""
        return np.asarray(chances * self.sums[(self.needed - gains).clip(0), 0])


def with_gains(quotient: Quotient, cuts: Cuts) -> Cuts:
    """Return the cuts with their gains as effects: the clusters or nodes that each cuts off."""
    return replace(cuts, effects=quotient.gains(cuts.starts, cuts.members).astype(np.float64))


def with_unions(problem: Problem, quotient: Quotient, cuts: Cuts, needed: int, stop: Stop) -> Cuts:
    """Add the unions of cuts that share parts, which are far likelier than their product.

    The cuts have their gains as effects.
    """
    failure = problem.part_failure
    latest = basic = cuts.best(
        np.exp(cuts.log_probabilities(failure)) * (cuts.effects > 0), len(cuts)
    )
    for _ in range(min(needed, _MOST_GAIN) - 1):
        stop.check()
        known = Combinations(problem, cuts, needed)
        latest = latest.where(latest.effects < needed)
        logs = latest.log_probabilities(failure)
        gains = np.ceil(latest.effects * (known.needed / needed)).astype(np.int32)
        order = _bulk(known.worth(np.exp(logs), gains), len(latest))
        first, second, added = _overlaps(latest.take(order), basic, np.log(failure.clip(1e-300)))
        first = order[first]
        best = _bulk(known.worth(np.exp(logs[first] + added), gains[first] + 1), _MOST_JOINS // 4)
        unions = _unions(latest.take(first[best]), basic.take(second[best]), len(failure))
        unions = replace(unions, effects=latest.effects[first[best]] + 1).distinct()
        gained = with_gains(quotient, unions)
        latest = gained.where(gained.effects >= unions.effects)
        if not len(latest):
            break
        cuts = (cuts + latest).distinct()
    return cuts


def _bulk(worth: Floats, most: int) -> Integers:
    """Return the places of the best, which hold nearly all the worth, the best first."""
    order = np.argsort(-worth, stable=True)
    left = np.cumsum(worth[order[::-1]])[::-1]
    return order[: min(np.count_nonzero(left > PRECISION / 100 * worth.sum()), most)]


def _overlaps(cuts: Cuts, others: Cuts, logs: Floats) -> tuple[Integers, Integers, Floats]:
    """Return pairs of cuts that share a part, and the log-probability that the second adds.

    Both lists have their best first. The better a cut, the more of the others it is tried with.
    """
    counts = np.bincount(others.members, minlength=len(logs))
    holders = others.owners[np.argsort(others.members, stable=True)]
    allowed = _MOST_JOINS / 8 / np.arange(1, len(cuts.members) + 1) + 3
    joins = np.minimum(counts[cuts.members], allowed.astype(np.int64))
    joins[np.cumsum(joins) > _MOST_JOINS + len(logs)] = 0
    second = holders[ranges((np.cumsum(counts) - counts)[cuts.members], joins)]
    codes, pair = np.unique(
        np.repeat(cuts.owners, joins) * len(others) + second, return_inverse=True
    )
    first, second = np.divmod(codes, max(len(others), 1))
    shared = np.bincount(pair, np.repeat(logs[cuts.members], joins))
    is_new = np.bincount(pair) < np.minimum(others.sizes[second], cuts.sizes[first])
    added = others.sums(logs[others.members])[second] - shared
    return first[is_new], second[is_new], np.asarray(added[is_new], np.float64)


def _unions(one: Cuts, other: Cuts, part_count: int) -> Cuts:
    """Return the union of each cut with the other list's, with the sum of their effects."""
    codes = np.concatenate([each.owners * part_count + each.members for each in (one, other)])
    codes.sort()
    owners, members = np.divmod(codes[np.diff(codes, prepend=-1) > 0], part_count)
    sizes = np.bincount(owners, minlength=len(one))
    labels = None if one.labels is None or other.labels is None else one.labels + other.labels
    return replace(Cuts.of_sizes(sizes, members, one.effects + other.effects), labels=labels)


def likeliest_failures(problem: Problem, known: Combinations, most: int, stop: Stop) -> Cuts:
    """Return unions of cuts that fail the network, the likeliest first, by a beam search."""
    failure, cuts = problem.part_failure, known.cuts
    worth, is_enough = known.worth(known.chances, known.gains), known.gains >= known.needed
    found = cuts.best(worth * is_enough, most + 2 * problem.node_count)
    open_sets = best = cuts.best(worth * ~is_enough, most // 4)
    while len(open_sets):
        stop.check()
        # Each open set is paired with the more of the best cuts, the better it is itself.
        counts = np.minimum(most // 4 // np.arange(1, len(open_sets) + 1), len(best))
        one = open_sets.take(np.repeat(np.arange(len(open_sets)), counts))
        other = best.take(ranges(0 * counts, counts))
        unions = _unions(one, other, len(failure))
        unions = unions.where(unions.sizes == one.sizes + other.sizes).distinct()
        chances = np.exp(unions.log_probabilities(failure))
        unions = unions.best(known.worth(chances, unions.effects.astype(np.int32)), most)
        found += unions.where(unions.effects >= known.needed)
        open_sets = unions.where(unions.effects < known.needed)
        open_sets = open_sets.take(np.arange(min(len(open_sets), most // 8)))
    found = found.best(np.exp(found.log_probabilities(failure)), most + 2 * problem.node_count)
    losses = Quotient(problem).losses(found.starts, found.members)
    return replace(found, effects=losses).where(losses > 0)

"""The search for likely failing sets, and the family that they make for a problem's rows.

A *finder* returns a likely failing set with some parts forced up or down: by a minimum cut, or for
flows and hop limits by the local ratio method. Lawler's branching on its sets lists the others.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from itertools import islice
from operator import add
from typing import Any

import numpy as np
from numpy.random import SFC64, Generator

from netrel._core.cuts.failing_sets import MOST_LISTED, harris_bound
from netrel._core.cuts.family import Cuts, Integers
from netrel._core.tuning import BREVITY
from netrel._ext.arrays import Floats, Indices
from netrel._ext.sampling.stop import Stop
from netrel._ext.sets.branching import Search
from netrel._ext.sets.cuts import CutFinder
from netrel._ext.sets.family import Family, find_sides
from netrel._ext.sets.finder import Finder
from netrel._ext.sets.hitting import Hitting
from netrel._ext.sets.witnesses import WitnessFinder
from netrel._problem.problem import Problem

_SHARE = 0.008  # of a node's likeliest cut, down to which its others are sought
_SEARCH_WORK, _WORK_PER_LINK = 400_000_000, 20_000  # nominal nanoseconds
USUAL_SEARCHES = 3  # each four times as long as the last, up to that work
_MOST_SETS = 400_000  # which a search may hold


def finder_of(problem: Problem) -> Finder:
    if problem.question.needs_paths:
        return WitnessFinder(problem, problem.witness())
    return CutFinder(problem)


def seeded(sizes: Integers, seeds: Integers, parts: Integers) -> Cuts:
    """Return sets that have, in place of an effect, a *seed*: a node on one side of each."""
    return Cuts.of_sizes(sizes, parts, seeds)


def search_work(problem: Problem) -> int:
    return _SEARCH_WORK + _WORK_PER_LINK * problem.link_count


def searches(problem: Problem, share: float, least: float, work: int, stop: Stop) -> list[Search]:
    """Search for the sets of at least this `share` of a node's likeliest, and at least `least`.

    The last search bounds what it drops. With risk groups, a quicker one that does not comes first.
    """
    if problem.question.needs_paths:
        finders = [finder_of(problem)]
    else:
        splits = (False, True)[problem.members is None :]
        finders = [CutFinder(problem, _turns(problem), each) for each in splits]
    return [Search(x, problem.part_failure, share, least, work, _MOST_SETS, stop) for x in finders]


def ever_more_sets(problem: Problem, stop: Stop) -> Iterator[tuple[Cuts, bool]]:
    """Yield likely failing sets from ever longer searches, and whether that search was complete.

    The sets are `seeded` and may repeat. They are kept for reuse.
    """
    for longer in range(USUAL_SEARCHES + 1):
        search = partial(_search, problem, search_work(problem) // BREVITY * 4**longer, stop)
        yield (found := problem.remember(("likely sets", longer), search))
        if found[1]:
            return


def likely_sets(problem: Problem, stop: Stop, is_brief: bool = False) -> Cuts:
    """Return the sets of the longest usual search that is needed, or of the shortest."""
    return [*islice(ever_more_sets(problem, stop), 1 if is_brief else USUAL_SEARCHES)][-1][0]


def _search(problem: Problem, work: int, stop: Stop) -> tuple[Cuts, bool]:
    is_twice = problem.members is not None and not problem.question.needs_paths
    share = 4 if problem.question.hop_limit else 1 + is_twice
    made: list[Search | Hitting] = [*searches(problem, _SHARE, 0.0, work // share, stop)]
    if problem.question.hop_limit:  # whose finder may be far from the likeliest set
        made.append(Hitting(problem, problem.witness(), _SHARE / 4, 2 * work, stop))
    found = [seeded(*search.found()) for search in made]
    sets = reduce(add, found if problem.transport else [_stars(problem), *found])
    return sets, all(search.is_complete for search in made)


def _turns(problem: Problem) -> Integers:
    """Return the terminals, the safest first, so a cut is found from the safest that it cuts off.

    Those alike go in a random order, in which an earlier one is soon near.
    """
    terminals = Generator(SFC64(0)).permutation(np.flatnonzero(problem.is_terminal))
    with np.errstate(divide="ignore"):
        logs = np.log(problem.link_failure)
        logs[np.equal(*problem.ends.T)] = 0
        stars = np.bincount(problem.ends.ravel(), logs.repeat(2), problem.node_count)
        alone = np.logaddexp(stars, np.log(problem.node_failure))
    if problem.needs_paths:
        alone[:-1], alone[-1] = alone[:-1].clip(-1e300), -np.inf  # the root comes first
    return terminals[np.argsort(np.floor(alone[terminals] / 2), stable=True)]


def _stars(problem: Problem) -> Cuts:
    """Return the links into each terminal, and each terminal that can fail."""
    links = np.flatnonzero(np.not_equal(*problem.ends.T))
    nodes = problem.ends[links].ravel()
    order = np.argsort(nodes, stable=True)
    order = order[problem.is_terminal[nodes[order]] > 0]
    if problem.one_way is not None:
        order = order[(order % 2 == 1) | ~problem.one_way[links[order // 2]]]
    seeds, sizes = np.unique(nodes[order], return_counts=True)
    failing = np.flatnonzero(problem.is_terminal * problem.node_failure)
    alone = seeded(np.ones_like(failing), failing, problem.link_count + failing)
    return seeded(sizes, seeds, links[order // 2]) + alone


@dataclass(frozen=True, eq=False)
class Known:
    """The known failing sets, and as `family` the rows that each of them loses.

    `sets` are distinct, the likeliest first, each with its safest part first.
    """

    problem: Problem
    sets: Cuts
    family: Family

    @cached_property
    def probability(self) -> Floats:
        return np.exp(self.sets.log_probabilities(self.problem.part_failure))

    @cached_property
    def sums(self) -> Floats:
        """Shape (3, rows): the sum, the largest and the count of each row's sets' chances."""
        return self.family.masses(np.arange(row_count(self.problem)), self.probability)

    @cached_property
    def valued(self) -> Cuts:
        """The likeliest sets, each with the loss that it causes alone as its effect."""
        sets = self.sets.take(np.arange(min(len(self.sets), MOST_LISTED // 2)))
        if self.problem.question.is_probability:
            return replace(sets, effects=np.ones(len(sets)))
        return replace(sets, effects=losses_alone(self.problem, sets, Stop()))

    def lower_bound(self, stop: Stop) -> float:
        return harris_bound(self.problem, self.valued, stop)


def losses_alone(problem: Problem, sets: Cuts, stop: Stop) -> Floats:
    """Return the loss when each set is down, and besides it only what always is."""
    always, state_loss = problem.part_failure == 1, problem.state_loss()
    losses = np.zeros(len(sets))
    for at in range(len(sets)):
        stop.check()
        down = always.copy()
        down[sets.members[sets.starts[at] : sets.starts[at + 1]]] = True
        losses[at] = state_loss.loss_with(down)
    return losses


def row_count(problem: Problem) -> int:
    return 1 if problem.rows is None else len(problem.rows.ends)


def known_of(problem: Problem, found: Cuts, stop: Stop) -> Known:
    """Sort sets that are `seeded`, drop their repeats, and find the rows that each one loses."""
    failure = problem.part_failure
    order = np.lexsort((found.members, failure[found.members], found.owners))
    found = replace(found, members=found.members[order])
    logs = found.log_probabilities(failure)
    tags = found.sums(SFC64(0).random_raw(len(failure))[found.members])
    order = np.lexsort((found.effects, tags, -logs))[: np.count_nonzero(np.exp(logs) > 0)]
    found, tags = found.take(order), tags[order]
    is_new = np.append(True, tags[1:] != tags[:-1])[: len(tags)]
    sets, set_of = found.where(is_new), (np.cumsum(is_new) - 1).astype(np.int32)
    probability = np.exp(sets.log_probabilities(failure))
    lists: tuple[Any, ...]
    if problem.rows is None:  # one row, between a node on a side of every set and one on none
        own, rows = np.arange(len(sets), dtype=np.int32), np.array([[0, 1]], np.int32)
        lists = own, np.array([0, len(own), len(own)]), own, rows
    else:
        lists = _sides(problem, found, set_of, is_new, stop)
    return Known(problem, sets, Family(sets.starts, sets.members, probability, *lists))


def _sides(
    problem: Problem, found: Cuts, set_of: Indices, is_new: Integers, stop: Stop
) -> tuple[Indices, Integers, Integers, Indices]:
    """A minimal cut of links has one side. With nodes or groups, each seed may show another."""
    assert problem.rows is not None
    is_plain = problem.needs_paths or (problem.members is None and not problem.has_node_failures)
    is_other = np.diff(found.effects, prepend=-1) != 0
    kept = np.flatnonzero(is_new | (is_other & (not is_plain)))
    found = found.take(kept)
    seeds = found.effects.astype(np.int32)
    if problem.needs_paths:  # what the root no longer reaches need not hang together
        seeds[:] = problem.node_count - 1
    work = search_work(problem) // 8
    starts, nodes = find_sides(problem, found.starts, found.members, seeds, work, stop)
    sides = np.repeat(np.arange(len(kept), dtype=np.int32), np.diff(starts))
    first = np.append(0, np.cumsum(np.bincount(nodes, minlength=problem.node_count)))
    return set_of[kept], first, sides[np.argsort(nodes, stable=True)], problem.rows.ends

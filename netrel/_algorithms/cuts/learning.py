"""Finds the cuts and the coarse network of a `Split`: by search, and from pilots of the rest.

A failure that the rest often ends on is evidence, however little it scores: one of very many
unlikely cuts scores next to nothing in most samples. So parts count by how often they are met.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import SFC64

from netrel._algorithms.cuts import failing_sets
from netrel._algorithms.cuts.coarse import Flags, largest_solved, with_ends
from netrel._algorithms.cuts.failing_sets import Combinations
from netrel._algorithms.cuts.family import Cuts
from netrel._algorithms.cuts.flows import intact_components
from netrel._algorithms.cuts.search import FEW_TERMINALS, CutSearch
from netrel._algorithms.cuts.split import Split
from netrel._algorithms.cuts.successive import with_small_groups
from netrel._ext.arrays import Floats, Indices
from netrel._ext.cuts.quotient import Quotient
from netrel._ext.cuts.terms import Rest
from netrel._ext.sampling.moments import Moments
from netrel._ext.sampling.stop import Stop
from netrel._problem.problem import Problem

ALL_CUTS = 2**31 - 1

_MOST_SHORT_CUTS, _MOST_PLAIN_CUTS, _DEEPEST_CUTS = 60_000, 30_000, 300_000
_DEEPEST_GAIN = 12  # sets of more nodes than this are too many to grow one by one
_TIME_STEPS, _STATES_PER_TIME = 5, 10
_WARM_SHARE = 0.85  # of states that are down, beyond which an earlier start gains nothing
_PILOT_SAMPLES, _MOST_ROUNDS = 100, 4
_WORTH_LEARNING = 1e-3  # the share of the loss that the rest must hold, or a round must add
_OFTEN, _MOSTLY = (
    0.15,
    0.5,
)  # of a pilot's states with a loss, that the known cuts leave unexplained
_MOST_KEPT = 1200  # parts, besides those of far cuts and those that pilots met
_TAIL_RANK, _WILD_TAIL = 5, 100.0


@dataclass(frozen=True, eq=False)
class Pilot:
    """Some samples of the rest. A lesson is a sample that is not 0, with where it ended."""

    samples: Floats
    lessons: list[tuple[float, int, Indices]]  # its value, a node on one side, and the links
    losses_met: int
    cost: float

    @property
    def mean(self) -> float:
        return float(self.samples.mean())

    @property
    def moments(self) -> Moments:
        unit = float(self.samples.max()) or 1.0
        return Moments(len(self.samples), self.mean, unit * float(np.std(self.samples / unit)))

    @property
    def is_often_unexplained(self) -> bool:
        return len(self.lessons) >= max(_OFTEN * self.losses_met, 3)

    @property
    def tail(self) -> float:
        """Where much is unexplained, a guess at the next larger sample from how the last grew."""
        if len(self.lessons) < max(_MOSTLY * self.losses_met, _TAIL_RANK):
            return 0.0
        largest = self.lessons[0][0]
        return largest * math.sqrt(min(largest / self.lessons[_TAIL_RANK - 1][0], 1e300))

    @property
    def is_blind(self) -> bool:
        """Whether most losses are unexplained, with scores too far apart for any mean of them."""
        return self.tail > _WILD_TAIL * self.lessons[0][0] if self.lessons else False

    def counts(self, part_count: int) -> Floats:
        """How often each part was met."""
        links = np.concatenate([np.zeros(0, np.int32), *(links for *_, links in self.lessons)])
        return np.bincount(links, minlength=part_count).astype(np.float64)


def pilot_of(split: Split, time: float, turn: int, stop: Stop, rest: Rest | None = None) -> Pilot:
    if rest is None:
        rest = Rest(split, time)
    else:
        rest.restart_at(time)
    rest.run(SFC64(turn), 0, stop)
    samples, lessons = rest.pilot(_PILOT_SAMPLES, 4 * _PILOT_SAMPLES * _pass_work(split.problem))
    lessons.sort(key=lambda lesson: -lesson[0])
    return Pilot(samples, lessons, rest.losses_met, rest.work / len(samples))


@dataclass(frozen=True, eq=False)
class Findings:
    """What the search has learnt of a problem. `split` has no coarse network."""

    split: Split
    time: float  # at which the rest starts
    is_far: Flags  # the parts of cuts between large sets of nodes
    rows: Cuts  # of like cuts, one behind another
    is_unfinished: bool  # whether the search was still finding likely cuts in those
    unlisted: tuple[float, float]  # as `CutSearch` has it
    pilot: Pilot
    met: Floats  # by part: how often pilots ended on it

    @property
    def in_rows(self) -> Flags:
        return np.bincount(self.rows.members, minlength=len(self.is_far)) > 0


@dataclass(frozen=True, eq=False)
class Coarsening:
    """A split with the best coarse network that is cheap to solve, if there is one worth having.

    `wider` are the parts of one that would have to be sampled, if the rest seems to need it.
    """

    split: Split
    loss: float
    pilot: Pilot
    wider: Flags | None = None


def examine(problem: Problem, stop: Stop, most_cuts: int = ALL_CUTS) -> Findings:
    """Search for cuts, and add those that pilots of the rest end on."""
    needed = _gain_needed(problem)
    is_deep = 1 < needed <= _DEEPEST_GAIN and not problem.question.has_terminals
    search = CutSearch(problem, stop, _DEEPEST_CUTS * is_deep)
    is_far, rows = search.add_far_cuts(), search.add_rows()
    split = _split(search, needed, most_cuts, stop)
    while is_deep and search.count < _DEEPEST_CUTS:
        if search.unlisted()[1] <= _WORTH_LEARNING * split.mass:
            break
        search.deepen(min(3 * (count := search.count), _DEEPEST_CUTS))
        if search.count == count:
            break
        split = _split(search, needed, most_cuts, stop)
    rest = Rest(split, 1.0)
    time = _warm_time(rest, problem, stop)
    pilot = pilot_of(split, time, 0, stop, rest)
    met, learnt = pilot.counts(len(is_far)), []
    # Where a failure takes several cuts, a new family is costly, and no use unless it is rare.
    for turn in range(1, _MOST_ROUNDS if not needed else 1 + (time < 1)):
        if pilot.mean <= _WORTH_LEARNING * split.mass:
            break
        placed = [lesson for lesson in pilot.lessons if lesson[1] >= 0]
        search.add_sides([node for _, node, _ in placed], [links for *_, links in placed])
        learnt += [links for *_, links in pilot.lessons]
        split = _split(search, needed, most_cuts, stop, learnt)
        before, pilot = pilot, pilot_of(split, time, turn, stop)
        met += pilot.counts(len(is_far))
        if pilot.mean > before.mean / 2:
            break
    best, total = search.unlisted()
    if most_cuts < search.count and not needed:
        dropped = max(search.mass - split.mass, 0.0)
        best, total = max(best, float(split.worth.min(initial=dropped))), total + dropped
    return Findings(split, time, is_far, *rows, (best, total), pilot, met)


def coarsening(found: Findings, stop: Stop) -> Coarsening:
    """Keep the parts that matter most, and then those that the rest ends on while that helps."""
    split, problem = found.split, found.split.problem
    best, met = Coarsening(split, 0.0, found.pilot), found.met
    choices = _parts_to_keep(found)
    worth, known = split.part_worth(), split.mass + found.pilot.mean
    for turn in range(_MOST_ROUNDS):
        # Few terminals have few parts that matter. The loss of many is as a rule spread widely.
        more = 2 * int(np.count_nonzero(met > 1)) * best.pilot.is_often_unexplained
        more += _MOST_KEPT * (problem.graph.terminal_count <= FEW_TERMINALS)
        while True:
            importance = np.where(choices[0], np.inf, worth + known * met / _PILOT_SAMPLES)
            fewest = int(choices[0].sum())
            solved = largest_solved(problem, importance, fewest, 4 * fewest + more, stop)
            if solved is not None or len(choices) == 1:
                break
            del choices[0]
        if solved is None or solved.loss <= max(best.loss, _WORTH_LEARNING * known):
            break
        beside, gain = split.beside(solved.kept), solved.loss / max(best.loss, known)
        best = Coarsening(
            beside, solved.loss, pilot_of(beside, found.time, turn + _MOST_ROUNDS, stop)
        )
        met, known = met + best.pilot.counts(len(met)), max(known, solved.loss)
        if not best.pilot.is_often_unexplained or gain < 1 + _WORTH_LEARNING:
            break
    is_large = max(best.pilot.mean, best.pilot.tail / _PILOT_SAMPLES) > 10 * _WORTH_LEARNING * known
    if (
        found.time == 1
        or problem.partition.spare_links
        or not (is_large and best.pilot.is_often_unexplained)
    ):
        return best
    for turn in range(_MOST_ROUNDS):
        met = met + pilot_of(best.split, found.time, turn + 2 * _MOST_ROUNDS, stop).counts(len(met))
    wider = with_ends(
        problem, choices[0] | found.in_rows | (met > 1) | (worth > _WORTH_LEARNING * known)
    )
    is_coarse = 2 * np.count_nonzero(wider) < np.count_nonzero(problem.part_failure)
    return replace(best, wider=wider) if is_coarse else best


def _parts_to_keep(found: Findings) -> list[Flags]:
    """Ever fewer, for as long as they are too many to solve."""
    problem, rows = found.split.problem, found.in_rows
    if problem.graph.terminal_count > FEW_TERMINALS:
        return [found.is_far]
    whole_rows = with_small_groups(problem, rows) if rows.any() else rows
    # Most far cuts are far from the terminals too.
    choices = found.is_far | whole_rows, whole_rows, found.is_far | rows, rows, np.zeros_like(rows)
    return list({choice.tobytes(): choice for choice in choices}.values())


def _gain_needed(problem: Problem) -> int:
    """0 unless a failure may take several cuts."""
    homes = problem.memo(intact_components)
    sizes, terminals = (
        np.bincount(homes, problem.node_size),
        np.bincount(homes, problem.is_terminal),
    )
    return problem.partition.gain_needed(
        sizes.astype(int).tolist(), int(np.count_nonzero(terminals))
    )


def _split(
    search: CutSearch, needed: int, most: int, stop: Stop, learnt: Sequence[Indices] = ()
) -> Split:
    problem, cuts = search.problem, search.cuts()
    nothing = np.zeros(problem.link_count + problem.node_count, bool)
    if problem.question.is_conditional:  # each state that counts has a loss, of any size
        cuts = replace(cuts, effects=np.ones(len(cuts)))
    elif problem.partition.spare_links:
        cuts = failing_sets.short_of_one(problem, cuts, _MOST_SHORT_CUTS + 2 * problem.link_count)
    if most < len(cuts):
        cuts = failing_sets.likeliest(problem, cuts, most)
    if not needed:
        return Split(problem, cuts, nothing)
    if problem.has_node_failures:
        cuts = failing_sets.without_arcs(problem, cuts, _MOST_PLAIN_CUTS + 4 * problem.node_count)
    if learnt and most == ALL_CUTS:
        sizes = np.array([len(each) for each in learnt])
        whole = Cuts.of_sizes(sizes, np.concatenate(learnt), sizes)
        cuts = (cuts + replace(whole, labels=-np.arange(1.0, len(whole) + 1))).distinct()
    quotient = Quotient(problem)
    cuts = failing_sets.with_gains(quotient, cuts)
    if problem.question.has_terminals or problem.has_node_failures:
        cuts = failing_sets.with_unions(problem, quotient, cuts, needed, stop)
    combinations = Combinations(problem, cuts, needed)
    return Split(problem, combinations.cuts, nothing, combinations)


def _pass_work(problem: Problem) -> int:
    """What a sample of the rest may cost, in nominal nanoseconds: a few passes over the network."""
    size = problem.link_count + problem.node_count
    return 20_000 + (30 if problem.partition.spare_links else 9) * size


def _warm_time(rest: Rest, problem: Problem, stop: Stop) -> float:
    """The earliest time at which samples are cheap, and not all states are down.

    An earlier start only lowers the variance, and shows more of what the known cuts miss.
    """
    early, late, allowed = 0.0, 1.0, _STATES_PER_TIME * _pass_work(problem)
    rest.run(SFC64(0), 0, stop)
    step = 0
    while step < _TIME_STEPS or (late - early > late / 8 and step < 3 * _TIME_STEPS):
        rest.restart_at(time := (early + late) / 2)
        drawn = len(rest.pilot(_STATES_PER_TIME, allowed)[0])
        if rest.work > allowed or rest.losses_met > _WARM_SHARE * drawn:
            early = time
        else:
            late = time
        step += 1
    return late if late < 0.95 else 1.0

"""Chooses the known cuts and the contracted network: by search, and from pilots of the residual.

The residual draws a state with every q raised to a *tempering exponent* t < 1, which makes failures
common. An *unexplained failure* is a state that it meets and the known cuts do not explain. Such a
failure is evidence however little it scores, since one of very many unlikely cuts scores next to
nothing in most draws. So parts count by how often they are met.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import SFC64, Generator

from netrel._algorithms.subnetworks import subnetworks_of
from netrel._core.cuts import failing_sets, flows
from netrel._core.cuts.contraction import Flags, contract, largest_solved, with_ends
from netrel._core.cuts.failing_sets import Combinations
from netrel._core.cuts.family import Cuts, literal_parts
from netrel._core.cuts.nested import perturbed
from netrel._core.cuts.search import MOST_CUTS, CutSearch
from netrel._core.cuts.split import Split
from netrel._core.reduction import Goal
from netrel._core.reductions.separators import Separators
from netrel._core.terms import MOST_ROUNDS
from netrel._core.tree import Tree, decompose, leaves
from netrel._core.tuning import PRECISION, QUICK_STEPS
from netrel._ext.arrays import Floats, Indices
from netrel._ext.cuts.quotient import Quotient
from netrel._ext.cuts.terms import OneCut, Residual
from netrel._ext.sampling.moments import Batch, Moments
from netrel._ext.sampling.stop import Stop
from netrel._problem.loss import largest_loss
from netrel._problem.problem import Problem

ALL_CUTS = 2**31 - 1

# For the largest component: the most cuts to grow, and the most nodes that may be lost for that to
# help. Sets of more nodes are too many to grow one by one.
_DEEPEST_CUTS, _DEEPEST_GAIN = 300_000, 12
_PILOT_DRAWS, _ENOUGH_FAILURES = 100, 30  # the second is to judge the known cuts by
_MOSTLY_DOWN = 0.85  # the share of states with a loss, beyond which more tempering gains nothing
_TEMPERED_COST = 2.5  # times that of an untempered draw
_OFTEN = 0.15  # the share of a pilot's failures that are unexplained, from which they are studied
_MOST_KEPT = 1200  # parts of a contracted network, besides those of far cuts and those often met
# The next score of a pilot is guessed from the largest few. Its tail is wild if Hill's estimate of
# the tail index, from three times as many, is below the second number. A mean needs an index of 1.
_TAIL_RANK, _WILD_TAIL = 5, 0.23


@dataclass(frozen=True, eq=False)
class ResidualPilot:
    """Some draws of the residual."""

    samples: Floats
    # The largest first. Each has its score, a node on one side of it, and the links that are down.
    unexplained: list[tuple[float, int, Indices]]
    failures: int  # the states that had any loss, explained or not
    cost: float  # of a draw, in nominal nanoseconds

    @property
    def mean(self) -> float:
        return float(self.samples.mean())

    @property
    def batch(self) -> Batch:
        unit, count = float(self.samples.max()) or 1.0, len(self.samples)
        return Batch(count, Moments(count, self.mean, unit * float(np.std(self.samples / unit))))

    @property
    def unexplained_share(self) -> float:
        return len(self.unexplained) / max(self.failures, 1)

    @property
    def telling_draws(self) -> int:
        """The draws after which a pilot like this one has met enough failures to judge by."""
        return _PILOT_DRAWS * min(_ENOUGH_FAILURES // max(self.failures, 1) + 1, 10)

    @property
    def is_often_unexplained(self) -> bool:
        return len(self.unexplained) > 2 and self.unexplained_share >= _OFTEN

    @property
    def tail(self) -> float:
        """If most failures are unexplained, a guess at the next larger score; otherwise 0."""
        if len(self.unexplained) < _TAIL_RANK or 2 * self.unexplained_share < 1:
            return 0.0
        largest = self.unexplained[0][0]
        return largest * math.sqrt(min(largest / self.unexplained[_TAIL_RANK - 1][0], 1e300))

    @property
    def is_wild(self) -> bool:
        """Whether the scores of the unexplained failures are too far apart for any mean of them."""
        logs = np.log([score for score, *_ in self.unexplained[: 3 * _TAIL_RANK]])
        return bool(len(logs) >= _TAIL_RANK and _WILD_TAIL * (logs[:-1].mean() - logs[-1]) > 1)

    def counts(self, part_count: int) -> Floats:
        """Return the number of unexplained failures that each part is in."""
        links = np.concatenate([np.zeros(0, np.int32), *(x for *_, x in self.unexplained)])
        return np.bincount(links, minlength=part_count).astype(np.float64)


def residual_pilot(
    split: Split, exponent: float, turn: int, stop: Stop, draws: int = _PILOT_DRAWS
) -> ResidualPilot:
    """Draw a pilot of the residual from the fixed stream number `turn`."""
    kernel = Residual(split, exponent)
    kernel.run(SFC64(turn), 0, stop)
    samples, met = kernel.pilot(draws, max(4 * _PILOT_DRAWS, draws) * _draw_work(split.problem))
    met.sort(key=lambda failure: -failure[0])
    return ResidualPilot(samples, met, kernel.losses_met, kernel.work / len(samples))


@dataclass(frozen=True, eq=False)
class Findings:
    """What the search has learnt of a problem. `split` has no contracted network."""

    split: Split
    exponent: float  # the residual's tempering exponent
    is_far: Flags  # the parts of cuts between large sets of nodes
    nested: Cuts  # like cuts that lie one behind another
    is_unfinished: bool  # whether the search was still finding likely cuts among those
    unlisted: tuple[float, float]  # as `CutSearch` has it
    ran_out: bool  # of work, so that likely cuts may be missing
    unlisted_share: float  # of the loss, by estimate, that lies in cuts which it saw and left out
    pilot: ResidualPilot
    met: Floats  # by part: the unexplained failures of all the pilots that it is in

    @property
    def is_nested(self) -> Flags:
        return np.bincount(self.nested.members, minlength=len(self.is_far)) > 0


def is_in_doubt(split: Split, found: Findings, trial: ResidualPilot, stop: Stop) -> bool:
    """Say whether the residual may hold far more than any run of it would show.

    One sign of that is that the search ran out of work, and has overlooked likely cuts or leaves
    many failures unexplained. The other is that unexplained failures have a wild tail.

    Tempering favours unlikely cuts. So if their share falls once there is less tempering, the
    unexplained failures were merely unlikely, and not a great many.
    """
    ran_out = found.ran_out and found.exponent < 1  # plain sampling has no blind spot
    if split.needed > _DEEPEST_GAIN and _are_unions_missing(split, found, stop):
        return True
    if not (ran_out or trial.unexplained_share >= _OFTEN / 2):
        return False
    # Only with few terminals does a contracted network hold the cuts that the search left out.
    may_lack_cuts = ran_out and not (split.kept.any() and split.problem.has_few_terminals)
    if may_lack_cuts and (_is_blind(split, found, stop) or _overlooks_likely_cuts(split, stop)):
        return True
    if trial.failures < _ENOUGH_FAILURES:
        trial = residual_pilot(split, found.exponent, 3 * MOST_ROUNDS, stop, trial.telling_draws)
    is_often = ran_out and trial.is_often_unexplained and trial.unexplained_share > 2 * _OFTEN
    is_most = bool(trial.tail) and trial.is_wild
    if not (is_often or (len(trial.unexplained) > 2 and trial.unexplained_share >= _OFTEN / 2)):
        return False
    milder = residual_pilot(split, min(1.5 * found.exponent, 1.0), 0, stop, 10 * _PILOT_DRAWS)
    if milder.failures < 2 * _TAIL_RANK:
        return is_often or is_most
    share, before = milder.unexplained_share, trial.unexplained_share
    is_lasting = len(milder.unexplained) >= 2 * _TAIL_RANK and share > max(_OFTEN / 2, before / 2)
    is_still_there = (is_often and share > _OFTEN / 3) or (is_most and share > 0.5)
    return is_still_there or (is_lasting and milder.is_wild)


def _are_unions_missing(split: Split, found: Findings, stop: Stop) -> bool:
    """Say whether a failure takes many cuts that overlap, and the known ones often fall short.

    Such unions are too many to list, and less tempering meets too few of them to judge by. Where
    nodes fail, all the cuts around a node share it, so they always overlap.
    """
    if found.exponent == 1 or not split.mass:
        return False
    if not split.problem.has_node_failures:
        known = split.known_term().run(SFC64(0), 2 * _PILOT_DRAWS, stop).moments.mean
        if known > 0.7 * split.mass:
            return False
    return residual_pilot(split, found.exponent, 3, stop, 10 * _PILOT_DRAWS).is_often_unexplained


def _is_blind(split: Split, found: Findings, stop: Stop) -> bool:
    """Say whether the cuts that were left out matter, and the residual finds next to none of them.

    It finds a cut of failing nodes only after a long run of repairs that all spare that cut.
    """
    if found.unlisted_share < 3 * PRECISION or not split.problem.has_node_failures:
        return False
    known = split.known_term().run(SFC64(0), _PILOT_DRAWS, stop).moments.mean
    met = residual_pilot(split, found.exponent, 0, stop, 10 * _PILOT_DRAWS).mean
    return met < found.unlisted_share * known / 10


def _overlooks_likely_cuts(split: Split, stop: Stop) -> bool:
    """Say whether the known cuts often fail to explain a likely cut that is drawn at random.

    Growth can spend all its work on the variants of one cut, and never reach another.
    """
    problem, missed = split.problem, 0
    if split.combinations or problem.question.spare_links or not problem.has_few_terminals:
        return False
    separator, noise = flows.Separator(problem), Generator(SFC64(0))
    links, heads = literal_parts(problem, split.cuts.members)
    limit, budget = flows.flow_weight(-math.inf), flows.work_budget(problem)
    for _ in range(_ENOUGH_FAILURES):
        weights = flows.flow_weights(perturbed(problem.part_failure, noise))
        cuts = separator.separate(weights, limit, 0, budget, stop).cuts
        down = np.zeros(len(weights), bool)
        down[cuts.members[cuts.starts[max(len(cuts) - 1, 0)] :]] = True  # the last is the likeliest
        is_known = np.logical_and.reduceat(down[links] | down[heads], split.cuts.starts[:-1])
        missed += bool(len(cuts)) and not is_known.any()
    return missed > _OFTEN / 3 * _ENOUGH_FAILURES


class Contraction(NamedTuple):
    """A split with the best contracted network that is quickly solved, if one is worth having."""

    split: Split
    loss: float  # of the contracted network
    pilot: ResidualPilot
    wider: Flags | None = None  # the parts of one to sample, if the residual seems to need that


def findings_of(
    problem: Problem, stop: Stop, most_cuts: int = ALL_CUTS, is_brief: bool = False
) -> Findings:
    """Return the findings for a problem that has no certain parts. They are kept for reuse."""
    asked = most_cuts, is_brief
    return problem.remember(("findings", asked), lambda: _examine(problem, stop, *asked))


def _examine(problem: Problem, stop: Stop, most_cuts: int, is_brief: bool) -> Findings:
    """Search for cuts, and add those that pilots of the residual end on."""
    needed = _gain_needed(problem)
    is_deep = 1 < needed <= _DEEPEST_GAIN and not problem.question.has_terminals
    search = CutSearch(problem, stop, _DEEPEST_CUTS * is_deep, is_brief)
    is_far, (nested, is_unfinished) = search.add_far_cuts(), search.add_nested_cuts()
    split = _split(search, needed, most_cuts, stop)
    while is_deep and search.count < _DEEPEST_CUTS:
        if search.unlisted()[1] <= PRECISION * split.mass:
            break
        search.deepen(min(3 * (count := search.count), _DEEPEST_CUTS))
        if search.count == count:
            break
        split = _split(search, needed, most_cuts, stop)
    while (share := _unlisted_share(search, split, stop)) > PRECISION and is_brief:
        search.deepen(min(4 * (count := search.count), MOST_CUTS))
        if search.count == count:
            break
        split = _split(search, needed, most_cuts, stop)
    exponent = _tempering_exponent(split, stop)
    pilots = [residual_pilot(split, exponent, 0, stop)]
    for turn in range(1, MOST_ROUNDS + 1):
        last, before = pilots[-1], split.mass
        if needed:  # a new family is then costly, and of no use unless a failure is rare
            is_met = last.is_often_unexplained and not problem.has_node_failures
            is_affordable = exponent < 1 and (turn == 1 or is_met)
        else:  # even a likely cut scores next to nothing in most draws, if it has many parts
            is_met, is_affordable = len(last.unexplained) > 1, True
        if not (is_affordable and (is_met or last.mean > PRECISION * split.mass)):
            break
        if needed and is_met:  # growth would spend itself on the small cuts
            last = residual_pilot(split, exponent, turn + 5 * MOST_ROUNDS, stop, 10 * _PILOT_DRAWS)
            pilots.append(last)
            search.add_contracted_cuts(_likeliest_met(problem, pilots))
        placed = [failure for failure in last.unexplained if failure[1] >= 0]
        search.add_sides([node for _, node, _ in placed], [links for *_, links in placed])
        learnt = [links for each in pilots for *_, links in each.unexplained]
        split = _split(search, needed, most_cuts, stop, learnt)
        pilots.append(residual_pilot(split, exponent, turn, stop))
        if split.mass <= before * (1 + PRECISION * (1 if needed else 10)):
            break
    best, total = search.unlisted()
    if most_cuts < search.count and not needed:
        dropped = max(search.mass - split.mass, 0.0)
        best, total = max(best, float(split.worth.min(initial=dropped))), total + dropped
    met = np.sum([each.counts(len(is_far)) for each in pilots], axis=0)
    return Findings(
        split,
        exponent,
        is_far,
        nested,
        is_unfinished,
        (best, total),
        search.ran_out,
        share,
        pilots[-1],
        met,
    )


def _likeliest_met(problem: Problem, pilots: Sequence[ResidualPilot]) -> Flags:
    """Mark the links of the likeliest unexplained failures."""
    met = [links for each in pilots for *_, links in each.unexplained]
    logs = np.log(problem.link_failure.clip(1e-300))
    best = sorted(met, key=lambda links: -logs[links].sum())[: 2 * _PILOT_DRAWS]
    return np.bincount(np.concatenate(best), minlength=len(problem.part_failure)) > 0


def _unlisted_share(search: CutSearch, split: Split, stop: Stop) -> float:
    """Estimate what the cuts that were seen and left out would add, as a share of the known.

    Cuts of failing nodes overlap heavily, so that is often far less than their mass.
    """
    problem, (best, unlisted) = split.problem, search.unlisted()
    if not (problem.question.is_connectivity and best and split.mass):
        return 0.0
    if unlisted < PRECISION * split.mass / 10 or not problem.has_node_failures:
        return unlisted / split.mass
    kernel = OneCut(split, split.sums, 0.0)
    known = kernel.run(SFC64(0), _PILOT_DRAWS, stop).moments.mean
    draws = min(math.ceil(3 * unlisted / known / PRECISION), 10 * _PILOT_DRAWS)
    return unlisted / known * kernel.novelty(search.draw_unlisted(draws))


def contraction(found: Findings, stop: Stop) -> Contraction:
    """Keep the parts that matter most, and then those that the residual meets while that helps."""
    split, problem = found.split, found.split.problem
    best, met = Contraction(split, 0.0, found.pilot), found.met
    choices = _parts_to_keep(found)
    worth, known = split.part_worth(), split.mass + found.pilot.mean
    for turn in range(MOST_ROUNDS):
        # Few terminals have few parts that matter. The loss of many is as a rule spread widely.
        more = 2 * int(np.count_nonzero(met > 1)) * best.pilot.is_often_unexplained
        more += _MOST_KEPT * problem.has_few_terminals
        while True:
            importance = np.where(choices[0], np.inf, worth + known * met / _PILOT_DRAWS)
            fewest = int(choices[0].sum())
            solved = largest_solved(problem, importance, fewest, 4 * fewest + more, stop)
            if solved is not None or len(choices) == 1:
                break
            del choices[0]
        if solved is None or solved.loss <= max(best.loss, PRECISION * known):
            break
        beside, gain = split.beside(solved.kept), solved.loss / max(best.loss, known)
        trial = residual_pilot(beside, found.exponent, turn + MOST_ROUNDS, stop)
        best = Contraction(beside, solved.loss, trial)
        met, known = met + trial.counts(len(met)), max(known, solved.loss)
        if not trial.is_often_unexplained or gain < 1 + PRECISION:
            break
    is_large = max(best.pilot.mean, best.pilot.tail / _PILOT_DRAWS) > 10 * PRECISION * known
    is_possible = found.exponent < 1 and not problem.partition.spare_links
    if not (is_possible and is_large and best.pilot.is_often_unexplained):
        return best
    for turn in range(2 * MOST_ROUNDS, 3 * MOST_ROUNDS):
        met = met + residual_pilot(best.split, found.exponent, turn, stop).counts(len(met))
    wider = with_ends(
        problem, choices[0] | found.is_nested | (met > 1) | (worth > PRECISION * known)
    )
    is_smaller = 2 * np.count_nonzero(wider) < np.count_nonzero(problem.part_failure)
    return best._replace(wider=wider) if is_smaller else best


class Factored(NamedTuple):
    split: Split
    pilot: ResidualPilot
    tree: Tree[Problem]  # of the contracted network


def factored(found: Findings, kept: Flags, stop: Stop) -> Factored | None:
    """Return a contracted network that keeps every subnetwork, if it then falls into small ones.

    Branches that leave a well-joined core at different nodes are parallel once it is contracted.
    """
    problem = found.split.problem
    if found.exponent == 1 or not Separators.takes.cover(problem):
        return None
    kept, branches = kept | found.is_nested, subnetworks_of(problem, stop)
    if len(branches) < 2:
        return None
    kept[np.concatenate([each.links for each in branches])] = True
    pairs = np.sort([each.poles for each in branches]) @ (code := [problem.node_count, 1])
    kept[: problem.link_count] |= np.isin(np.sort(problem.ends) @ code, pairs)  # beside a branch
    for turn in range(3 * MOST_ROUNDS, 5 * MOST_ROUNDS):
        split = found.split.beside(with_ends(problem, kept))
        pilot = residual_pilot(split, found.exponent, turn, stop, found.pilot.telling_draws)
        if not pilot.is_often_unexplained:
            tree = decompose(contract(problem, split.kept).problem, Goal(QUICK_STEPS), stop)
            is_small = all(4 * leaf.link_count < 3 * problem.link_count for leaf in leaves(tree))
            return Factored(split, pilot, tree) if is_small else None
        kept |= pilot.counts(len(kept)) > 1
    return None


def _parts_to_keep(found: Findings) -> list[Flags]:
    """Return candidate sets of parts for the contracted network, the largest first.

    The caller takes the first that it can solve exactly.
    """
    problem, nested = found.split.problem, found.is_nested
    if not problem.has_few_terminals:
        return [found.is_far]
    # Most far cuts are far from the terminals too.
    choices = found.is_far | nested, nested, np.zeros_like(nested)
    return list({choice.tobytes(): choice for choice in choices}.values())


def _gain_needed(problem: Problem) -> int:
    """Return what the cuts of a failure must gain together, or 0 if any one cut is a failure."""
    homes = problem.memo(flows.intact_components)
    sizes = np.bincount(homes, problem.node_size).astype(int).tolist()
    clusters = int(np.count_nonzero(np.bincount(homes, problem.is_terminal)))
    return problem.partition.gain_needed(sizes, clusters)


def _split(
    search: CutSearch, needed: int, most: int, stop: Stop, learnt: Sequence[Indices] = ()
) -> Split:
    """Turn the search's cuts, and the links of `learnt` failures, into the question's family."""
    problem, cuts = search.problem, search.cuts()
    nothing = np.zeros(problem.link_count + problem.node_count, bool)
    if problem.question.is_conditional:  # each state that counts has a loss, of any size
        cuts = replace(cuts, effects=np.ones(len(cuts)))
    elif problem.partition.spare_links:
        cuts = failing_sets.short_of_one(problem, cuts, 2 * (MOST_CUTS + problem.link_count))
    if most < len(cuts):
        cuts = failing_sets.likeliest(problem, cuts, most)
    if not needed:
        return Split(problem, cuts, nothing)
    if problem.has_node_failures:
        cuts = failing_sets.without_arcs(problem, cuts, MOST_CUTS + 4 * problem.node_count)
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


def _draw_work(problem: Problem) -> int:
    """Return what a draw of the residual may cost, in nominal nanoseconds: a few passes."""
    size = problem.link_count + problem.node_count
    return 20_000 + (30 if problem.partition.spare_links else 9) * size


def _tempering_exponent(split: Split, stop: Stop) -> float:
    """Return the smallest exponent at which draws are cheap and not all states are down.

    A smaller one only lowers the variance, and shows more of what the known cuts miss. It is found
    by bisection, to within an eighth of itself. Where failures are rare, a draw may always cost a
    few times what an untempered one does, since that would meet none.
    """
    kernel, states = Residual(split, 1.0), _PILOT_DRAWS // 10
    low, high, allowed = 0.0, 1.0, states * _draw_work(split.problem)
    kernel.run(SFC64(0), 0, stop)
    if split.mass < PRECISION * largest_loss(split.problem):
        kernel.pilot(states, 100 * allowed)
        allowed = max(allowed, int(_TEMPERED_COST * kernel.work))
    while high - low > max(min(high / 8, 1 / 32), 2**-15):
        kernel.restart_at(middle := (low + high) / 2)
        drawn = len(kernel.pilot(states, allowed)[0])
        if kernel.work > allowed or kernel.losses_met > _MOSTLY_DOWN * drawn:
            low = middle
        else:
            high = middle
    return high if high < 0.95 else 1.0

"""The search for likely cuts, which the method `cuts`, the bounds and `netrel cuts` share.

It is a best-first search, in which a move takes one node across a cut. It starts from the links
around each terminal, and from the cuts that maximum flows find.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import SFC64, Generator
from numpy.typing import NDArray

from netrel._core.cuts import flows
from netrel._core.cuts.contraction import contract, largest_solved
from netrel._core.cuts.family import Cuts
from netrel._core.cuts.nested import (
    NO_CUTS,
    Succession,
    is_deep,
    nested_among,
    perturbed,
    succession,
)
from netrel._core.terms import MOST_ROUNDS
from netrel._core.tuning import BREVITY, PRECISION, QUICK_STEPS
from netrel._ext.arrays import Indices
from netrel._ext.cuts.growth import Growth
from netrel._ext.cuts.index import CutIndex
from netrel._ext.sampling.stop import Stop
from netrel._problem.problem import FEW_TERMINALS, Problem

# Whatever their probability, this many are grown: a likely cut can lie behind an unlikely one.
_LEAST_CUTS = 2500
MOST_CUTS = 25_000  # more than the least
_MIXED_DRAWS = 16  # random likely cuts of each weak terminal, of which a site has two as a rule
_DENSE_CUT = 6  # parts, from which the cuts behind a cut may be too unlikely for growth to pass
_FREQUENT = 0.02  # a mass from which sampling meets whatever matters
_DRAW_WORK = 125_000_000  # arcs, after which no more nested cuts are drawn


class CutSearch:
    """The cuts found so far in a problem with no certain parts. `room` is for more than usual.

    A cut's *effect* is the loss that it causes alone, and the *mass* of the cuts is the sum of
    their probabilities times their effects.
    """

    def __init__(self, problem: Problem, stop: Stop, room: int = 0, is_brief: bool = False) -> None:
        self.problem, self._stop = problem, stop
        self._is_brief, self._least = is_brief, _LEAST_CUTS // BREVITY**is_brief
        question, self._homes = problem.partition, problem.memo(flows.intact_components)
        self._terminals = np.flatnonzero(problem.is_terminal).astype(np.int32)
        stars = len(self._terminals)
        least, more = self._least + 2 * stars, self._least if is_brief else MOST_CUTS
        self._most = least + more
        self._weights = problem.weights
        if not question.one_cut_loses and problem.node_weight is None:
            # Weights are then free to label an inside by the terminals in it.
            marks = Generator(SFC64(0)).integers(1, 2**28, problem.node_count)
            self._weights = (marks * problem.is_terminal).astype(np.float64)
        self._growth = Growth(
            problem.graph,
            self._homes,
            self._weights,
            question.counts_pairs,
            question.spare_links > 0 and not question.is_conditional,
            self._most + MOST_CUTS + room,
        )
        self._growth.add_stars(self._terminals)
        self._growth.grow(least, self._most, PRECISION / 10, stop)
        self._failing_terminals = self._single_nodes()
        self._separator = flows.Separator(problem)
        self._add_flows()

    @property
    def count(self) -> int:
        return self._growth.count

    @property
    def mass(self) -> float:
        """The sum of probability times effect over the cuts."""
        singles = self._failing_terminals
        failure = self.problem.node_failure[singles.members - self.problem.link_count]
        return self._growth.mass + float(failure @ singles.effects)

    @property
    def ran_out(self) -> bool:
        """Whether a limit on the work has ended the flows, or the growth while it still gained."""
        return not self._are_flows_done or self.unlisted()[1] > PRECISION * self.mass

    def unlisted(self) -> tuple[float, float]:
        """Return the mass of the best cut that was seen but not kept, and that of them all."""
        return self._growth.unlisted()

    def draw_unlisted(self, count: int) -> CutIndex:
        """Return some of the cuts that were seen but not kept, drawn by their mass."""
        drawn = self._growth.draw_unlisted(count)
        starts = np.cumsum([0, *map(len, drawn)], dtype=np.int32)
        return CutIndex(self.problem.graph, starts, self._literals(np.concatenate(drawn)))

    def _literals(self, arcs: Indices) -> Indices:
        problem = self.problem
        has_failing_head = problem.node_failure[problem.ends.ravel()[arcs]] > 0
        first_arc = problem.link_count + problem.node_count
        return np.where(has_failing_head, first_arc + arcs, arcs >> 1).astype(np.int32)

    def cuts(self) -> Cuts:
        starts, arcs, inside, _, effects = self._growth.found()
        problem = self.problem
        literals, labels = self._literals(arcs), None
        if not problem.partition.one_cut_loses:
            labels = np.minimum(inside, self._weights.sum() - inside)
        found = Cuts(starts, literals, effects, labels)
        is_node = (literals >= problem.link_count) & (problem.link_failure[arcs >> 1] == 0)
        if is_node.any() and not problem.question.spare_links:
            # Such an arc is down only with its head, and many cuts are then the same nodes. Where
            # a link may be spared, the arcs stay, as a node may stand for several.
            heads = problem.link_count + problem.ends.ravel()[arcs]
            meetings = found.owners * np.int64(len(problem.part_failure)) + heads
            certain = np.sort(meetings[is_node])  # and then so are all arcs to that head
            is_node = (
                certain[np.searchsorted(certain, meetings).clip(max=len(certain) - 1)] == meetings
            )
            found = replace(found, members=np.where(is_node, heads, literals)).without_repeats()
        return self._failing_terminals + found

    def deepen(self, count: int) -> None:
        self._growth.grow(count, count, 0.0, self._stop)

    def add_far_cuts(self) -> NDArray[np.bool_]:
        """Seek cuts with many nodes on both sides, and mark the parts of those found."""
        problem = self.problem
        is_far = flows.far_parts(problem, self._least_log(), self._stop)
        if not problem.question.has_terminals and problem.question.is_probability:
            # One cut, however unlikely, may do what takes very many small ones.
            wider = is_far | flows.far_parts(problem, -math.inf, self._stop)
            if not is_far.any() or np.count_nonzero(wider & ~is_far) < problem.link_count / 10:
                is_far = wider
        if is_far.any():
            self.add_contracted_cuts(is_far)
        return is_far

    def add_nested_cuts(self) -> tuple[Cuts, bool]:
        """Seek nested cuts. Return them, and whether more were still turning up.

        Of many terminals, it takes only the few whose own likeliest cuts carry a fair share of the
        mass. Growth cannot pass from one cut of nodes to the next, so such cuts are drawn by flows
        with noise, in batches that double, until one adds nothing.
        """
        problem, stop, separator = self.problem, self._stop, self._separator
        if not problem.has_few_terminals:
            separator.terminals = self._weak_terminals[
                : FEW_TERMINALS * problem.partition.one_cut_loses
            ]
        if not len(separator.terminals) or not 0 < self.mass < _FREQUENT:
            return NO_CUTS, False

        def searched(work: int) -> Succession:  # which a brief search and a full one share
            key = "succession", separator.terminals.tobytes(), work
            return problem.remember(key, lambda: succession(separator, stop, most_work=work))

        found = searched(QUICK_STEPS)
        if not len(found.cuts):
            return NO_CUTS, False
        least = math.log(self.mass) + math.log(PRECISION / 10)
        nested = nested_among(found.cuts, problem, least)
        # One that is cut short is of little use to a contracted network.
        if len(nested) and found.work >= QUICK_STEPS and problem.has_few_terminals:
            found = searched(_DRAW_WORK // 4)
            nested = nested_among(found.cuts, problem, least)
        is_likely = found.cuts.log_probabilities(problem.part_failure) >= self._least_log()
        self._add_sides(found.sources[is_likely], likely := found.cuts.where(is_likely))
        if not problem.has_few_terminals:
            self._add_mixed_cuts(likely)
        if not (nested.members >= problem.link_count).any():
            return nested, False
        marks = np.bincount(nested.members, minlength=len(problem.part_failure)).clip(max=1.0)
        is_too_many = nested.log_probabilities(problem.part_failure).max() < self._least_log()
        if is_too_many or largest_solved(problem, marks, count := int(marks.sum()), count, stop):
            return nested, True  # they are left to a contracted network
        noise, batch, work = Generator(SFC64(0)), MOST_ROUNDS, 0
        while work < _DRAW_WORK:
            before = self.mass
            for _ in range(batch):
                cuts, sources, used = succession(separator, stop, self._least_log(), noise)
                self._growth.add_sides(sources, cuts.starts, cuts.members, stop)
                work += used
            if self.mass <= before * (1 + PRECISION):
                return nested, False
            batch *= 2
        return nested, True

    def _add_mixed_cuts(self, likely: Cuts) -> None:
        """Add the cuts that can be put together from these, and from some that are drawn at random.

        A dense site can be cut at either end, and growth does not pass from one to the other. With
        few terminals, the contracted network that is solved later has room for all such parts.
        """
        problem, noise = self.problem, Generator(SFC64(0))
        kept = np.bincount(likely.members, minlength=len(problem.part_failure)) > 0
        limit, budget = flows.flow_weight(self._least_log()), flows.work_budget(problem)
        for _ in range(_MIXED_DRAWS):
            weights = flows.flow_weights(perturbed(problem.part_failure, noise))
            drawn = self._separator.separate(weights, limit, limit, budget, self._stop)
            kept[drawn.cuts.members] = True
        if 2 * kept[: problem.link_count].sum() < problem.link_count:  # or growth has seen them all
            self.add_contracted_cuts(kept)

    def add_sides(self, sources: Sequence[int], barriers: Sequence[Indices]) -> None:
        """Grow from the cut around what each source reaches without passing its barrier's parts."""
        most = max(QUICK_STEPS // self.problem.node_count, 4)
        if barriers := barriers[:most]:
            sizes = np.array([len(each) for each in barriers])
            cuts = Cuts.of_sizes(sizes, np.concatenate(barriers), sizes)
            self._add_sides(np.array(sources[:most], np.int32), cuts)

    def _add_sides(self, sources: Indices, barriers: Cuts) -> None:
        before = self.count
        self._growth.add_sides(sources, barriers.starts, barriers.members, self._stop)
        self._grow_on(self.count - before)

    def _grow_on(self, seeds: int) -> None:
        least = self.count + min(10 * seeds, self._least)
        most = max(self._most, self.count + self._least * (seeds > 0))
        self._growth.grow(least, most, PRECISION / 10, self._stop)

    def _single_nodes(self) -> Cuts:
        """Return the terminals that can fail, each as a cut by itself."""
        problem, homes = self.problem, self._homes
        company = np.bincount(homes, problem.is_terminal)[homes]
        nodes = np.flatnonzero(
            (problem.node_failure > 0) & (problem.is_terminal > 0) & (company > 1)
        )
        effects = np.ones(len(nodes))
        if problem.partition.counts_pairs:
            own = problem.weights[nodes]
            effects = (own * (np.bincount(homes, problem.weights)[homes[nodes]] - own)).clip(1e-300)
        return replace(
            Cuts.singles(problem.link_count + nodes, effects), labels=self._weights[nodes]
        )

    def _least_log(self) -> float:
        """Return the log-probability below which no cut matters, whatever it parts."""
        question, problem = self.problem.partition, self.problem
        largest = float(problem.weights.sum()) ** 2 / 4 if question.counts_pairs else 1.0
        if question.spare_links:
            largest /= float(problem.link_failure.mean()) + 1e-300
        least = PRECISION**2 * self.mass / largest
        return math.log(min(least, PRECISION**2)) if least > 0 else -math.inf

    def _add_flows(self) -> None:
        """Cut each terminal from those before it. The likeliest cut of all is among these."""
        problem = self.problem
        failure, limit = problem.part_failure, flows.flow_weight(self._least_log())
        found = self._separator.separate(
            flows.flow_weights(failure), limit, limit, flows.work_budget(problem), self._stop
        )
        self._are_flows_done, logs = found.is_complete, found.cuts.log_probabilities(failure)
        order = np.argsort(-logs, stable=True)
        is_weak = is_deep(found.cuts, problem) | (found.cuts.sizes >= _DENSE_CUT)
        sides = found.cuts.effects
        losses = sides * (problem.node_size.sum() - sides) if problem.partition.counts_pairs else 1
        is_weak &= np.exp(logs) * losses >= 3 * PRECISION * self.mass
        self._weak_terminals = found.sources[order[is_weak[order]]]
        order = order[found.cuts.effects[order] > problem.node_size[found.sources[order]]]
        before = np.cumsum(found.cuts.effects[order]) - found.cuts.effects[order]
        order = order[before <= QUICK_STEPS + problem.node_count]
        self._add_sides(found.sources[order], found.cuts.take(order))

    def add_contracted_cuts(self, kept: NDArray[np.bool_]) -> None:
        """Take the likely cuts of a contracted network, in which a move takes a whole group."""
        problem = self.problem
        small = contract(replace(problem, node_weight=self._weights), kept)
        if not small.problem.link_count:
            return
        search = CutSearch(small.problem, self._stop, is_brief=self._is_brief)
        starts, arcs, inside, terminals, _ = search._growth.found()
        count = min(len(inside), MOST_CUTS // 2)
        arcs = arcs[: starts[count]]
        if not problem.is_terminal.all():
            terminals = np.full(count, -1, np.int32)
        arcs = 2 * small.links[arcs >> 1] + (arcs & 1)
        self._growth.add_cuts(starts[: count + 1], arcs, inside[:count], terminals[:count])
        self._grow_on(count)

"""The two failure models of `gs`: independent parts, and links that depend through a copula.

A model supplies the Markov chain for given levels, which is a Gibbs sampler. For the pilot it also
supplies a population of states, each with the time at which its network comes up.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import SFC64
from numpy.typing import NDArray

from netrel._algorithms.copula import latent_law, upper_quantile, upper_tail
from netrel._algorithms.simplify import simplify
from netrel._core.sets.known import finder_of
from netrel._ext.arrays import Floats
from netrel._ext.sampling.stop import Stop
from netrel._ext.splitting.component_tracker import ComponentTracker
from netrel._ext.splitting.copula_chain import CopulaChain
from netrel._ext.splitting.cut_tracker import CutTracker
from netrel._ext.splitting.gibbs import IndependentChain
from netrel._ext.splitting.group_tracker import GroupTracker
from netrel._ext.splitting.set_tracker import SetTracker
from netrel._ext.splitting.splitting import Chain
from netrel._ext.splitting.tracker import Tracker
from netrel._ext.splitting.word_tracker import MOST_MEMBERS, WordTracker
from netrel._methods.base import Options
from netrel._methods.splitting.repair import REPAIR_LAWS
from netrel._problem.problem import Problem

States = NDArray[np.uint64]

_VALUES_PER_POLL = 100_000
_STARTS_COUNTED = 10
_LINES_PER_LINK = 4  # a move of hit-and-run changes one dimension at most, and is often refused


class Population(NamedTuple):
    """The pilot's states at one level, with the time at which the network comes up from each.

    `states` has a row for each. `survivors(chosen, level)` returns the rows marked in `chosen`,
    taken on to a later level.
    """

    states: States
    recovery_times: Floats
    survivors: Callable[[NDArray[np.bool_], float], States]
    step_work: float  # counted, for one state


def tracker_of(problem: Problem) -> Tracker:
    """Return the fastest kernel that can tell whether a repair would bring this network up.

    All trackers give the same answers, but count different amounts of work.
    """
    if problem.needs_paths:
        return SetTracker(problem, finder_of(problem))
    if problem.members is not None:
        return GroupTracker(problem, tracker_of(replace(problem, members=None)))
    if not problem.question.is_connectivity:
        return ComponentTracker(problem.graph)
    is_small = max(problem.link_count, problem.node_count) <= MOST_MEMBERS
    if is_small and not problem.has_node_failures:
        return WordTracker(problem.graph)
    # Labels pay for every link that fails, and many do with few terminals or many links per node.
    few_terminals = problem.graph.terminal_count <= 2 * math.sqrt(problem.node_count)
    is_dense = problem.link_count >= 3 * problem.node_count
    return (CutTracker if few_terminals or is_dense else ComponentTracker)(problem.graph)


class Model(ABC):
    """One thread's view of a problem. Its parts are the links, then the nodes if any can fail."""

    # Memory for each part: in a state of the pilot, and for a level of a sampler.
    state_bytes: float
    level_bytes: float

    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem = problem
        self.law = REPAIR_LAWS[options["repair_times"]]
        self.random_order = options["sweep_order"] == "random"
        self.tracker = tracker_of(problem)
        failure = problem.part_failure
        self.failure = failure[: self.tracker.element_count]

    @abstractmethod
    def affordable_pilot(self) -> int:
        """Return the pilot's default number of states at each level."""

    @abstractmethod
    def chain(self, levels: Sequence[float]) -> Chain: ...

    @abstractmethod
    def populate(
        self, parents: States | None, level: float, size: int, stream: SFC64, stop: Stop
    ) -> Population:
        """Return `size` states at `level`, by walks from `parents`, or drawn afresh for None."""

    def start_work(self, level: float, stream: SFC64, stop: Stop) -> float:
        """Return the counted work of drawing a fresh state and evaluating it at `level`."""
        return self._walk(self.chain([level]), None, _STARTS_COUNTED, stream, stop)[1]

    def _walk(
        self, chain: Chain, parents: States | None, size: int, stream: SFC64, stop: Stop
    ) -> tuple[States, float]:
        """Return the states of `chain.populate`, and the counted work for each."""
        before = self.tracker.work
        states = chain.populate(parents, size, stream, stop)
        return states, (self.tracker.work - before) / size


class IndependentModel(Model):
    """Parts fail independently, so the problem is simplified and a state is a set of bits."""

    state_bytes = 0.25
    level_bytes = 2.125

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem.memo(simplify).problem, options)
        self.parameters = self.law.parameters(self.failure)

    def affordable_pilot(self) -> int:
        return min(max(4_000_000 // len(self.failure), 100), 4000)

    def chain(self, levels: Sequence[float]) -> IndependentChain:
        return IndependentChain(
            self.tracker, self.law.name, self.parameters, levels, self.random_order
        )

    def populate(
        self, parents: States | None, level: float, size: int, stream: SFC64, stop: Stop
    ) -> Population:
        chain = self.chain([level])
        walking, repairing = stream.spawn(2)
        states, work = self._walk(chain, parents, size, walking, stop)
        # Repair times would take 64 times the memory of the states; seeds stand in for them.
        seeds = repairing.random_raw((size, 3))

        def survivors(chosen: NDArray[np.bool_], later: float) -> States:
            kept = states[chosen]
            chain.repair_until(kept, seeds[chosen], later, stop)
            return kept

        return Population(states, chain.recovery_times(states, seeds, stop), survivors, work)


class CopulaModel(Model):
    """Links depend on each other through a copula, and a state is a latent value for each part.

    The problem is not simplified: a link that cannot matter still has its row in the matrix.
    """

    state_bytes = 16.0
    level_bytes = 16.0

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self.latent = problem.memo(latent_law)
        self.hit_and_run = options["move"] == "hit-and-run"
        self.steps: int = options["steps"] or (
            _LINES_PER_LINK * problem.link_count if self.hit_and_run else 1
        )

    def affordable_pilot(self) -> int:
        return min(max(200_000 // len(self.failure), 200), 2000)

    def _by_margin(self, convert: Callable[[Floats, float], Floats], rows: Floats) -> Floats:
        """Apply `convert` to `rows`, whose last axis is the parts, with each part's marginal law.

        Links have the copula's degrees of freedom, and nodes are normal.
        """
        links, nodes = np.split(rows, [self.latent.size], axis=-1)
        return np.concatenate([convert(links, self.latent.freedom), convert(nodes, 0.0)], axis=-1)

    def chain(self, levels: Sequence[float]) -> CopulaChain:
        thresholds = np.empty((len(levels), len(self.failure)))
        for row, level in zip(thresholds, levels, strict=True):
            row[:] = self._by_margin(upper_quantile, self.law.down_chances(self.failure, level))
        return CopulaChain(
            self.tracker, self.latent, thresholds, self.random_order, self.hit_and_run, self.steps
        )

    def populate(
        self, parents: States | None, level: float, size: int, stream: SFC64, stop: Stop
    ) -> Population:
        chain = self.chain([level])
        states, work = self._walk(chain, parents, size, stream, stop)
        recoveries = []
        for rows in np.array_split(states, min(1 + states.size // _VALUES_PER_POLL, size)):
            chances = self._by_margin(upper_tail, rows.view(np.float64))
            times = self.law.times(self.failure, chances)
            recoveries.append(chain.recovery_times(times, level, stop))
        return Population(
            states, np.concatenate(recoveries), lambda chosen, _: states[chosen], work
        )


def model_of(problem: Problem, options: Options) -> Model:
    if problem.dependence is None:
        return IndependentModel(problem, options)
    return CopulaModel(problem, options)

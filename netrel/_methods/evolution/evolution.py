"""What `pmc`, `turnip` and `turnip-ce` share: the birth rates, the options and the kernels.

In the evolution model, each part is born at an exponential time with rate -ln q, so that it is
still down at time t with probability q ** t. A sample draws the order of the births, and computes
the probability that the network is down at time 1 given that order (Botev et al. 2011, 7.3).
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from netrel._algorithms.simplify import simplify
from netrel._common import values
from netrel._ext.arrays import Floats
from netrel._ext.evolution.bitsets import MOST_NODES, BitsetTrajectory
from netrel._ext.evolution.counting import can_count, counting_trajectory
from netrel._ext.evolution.evolution import EvolutionSampler, RecallingSampler
from netrel._ext.evolution.trajectory import GeneralTrajectory, Trajectory
from netrel._ext.sampling.moments import SeriesMoments
from netrel._methods.base import Exact, Option, Options, Plan, Setup, whole_number
from netrel._problem.loss import certain_loss
from netrel._problem.problem import Problem
from netrel.errors import InputError


def _parse_times(value: object, what: str) -> list[float]:
    """Return the distinct times in rising order, from text, one number or a sequence."""
    if isinstance(value, str):
        value = value.strip().strip("[]()").replace(",", " ").split()
    if not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0:
        value = [np.asarray(value).item()]
    if isinstance(value, bytes | dict):
        raise InputError(f"{what} must be a list of times, such as 0.5,1,2")
    return sorted({values.positive(time, f"each time of {what}") for time in value})


CURVE = Option(
    "curve", [], _parse_times, "times t, such as 0.5,1,2: also estimate Q with every q raised to t"
)
CONVOLUTION_REPEATS = Option(
    "convolution_repeats",
    0,
    whole_number(0),
    "sample each birth order's tail this many times; 0 computes it exactly",
)


@dataclass(frozen=True, eq=False)
class Evolution:
    """A simplified problem with its birth rates.

    Each simplification stays valid when every q is raised to a power, as a curve needs.
    """

    problem: Problem
    rates: Floats  # of birth, for the links and then the nodes; 0 for what cannot fail
    vital_failure: Floats  # of nodes taken out of the evolution, as each alone is fatal
    certain: float | None  # the unreliability of `problem`, if it needs no sampling

    def vital_down(self, times: Sequence[float]) -> Floats:
        """Return the probability that a vital node is down, at time 1 and at each of `times`."""
        with np.errstate(divide="ignore"):
            log_up = [np.log1p(-(self.vital_failure**time)).sum() for time in (1.0, *times)]
        return np.asarray(0.0 - np.expm1(log_up))

    def exact(self, times: Sequence[float]) -> Exact:
        """Return the answer, with its curve, for a problem whose `certain` is not None."""
        losses = np.ones(len(times) + 1) if self.certain else self.vital_down(times)
        curve = SeriesMoments("time", 1, losses[1:], np.zeros(len(times)), tuple(times))
        return Exact(float(losses[0]), series={"curve": curve} if times else {})

    def seconds_per_sample(self, options: Options) -> float:
        """Return a forecast from the network's size. It sizes the replications."""
        links, nodes = self.problem.link_count, self.problem.node_count
        failing = int(np.count_nonzero(self.rates))
        stages = (
            failing if self.problem.has_node_failures or self.problem.needs_failing_sets else nodes
        )
        per_stage = 3e-8 * options.get("convolution_repeats", 0) or 5e-9
        tails = per_stage * stages * (1 + len(options["curve"]))
        search = 5e-8 * nodes if options.get("node_closure") else 0.0
        search += 8e-9 * (links + nodes) * failing.bit_length() * self.problem.needs_failing_sets
        return float(1e-7 + 2e-9 * links + 4e-9 * failing + 2.5e-8 * nodes + tails + search)

    def merge_process(self, node_closure: bool = False) -> Trajectory:
        """Return the turnip's trajectory, from the fastest kernel that takes the network."""
        if can_count(self.problem.graph):
            return counting_trajectory(self.problem.graph)
        if self.problem.node_count <= MOST_NODES and not self.problem.has_node_failures:
            return BitsetTrajectory(self.problem.graph)
        return GeneralTrajectory(self.problem.graph, merging=True, node_closure=node_closure)

    def sampler(self, trajectory: Trajectory, options: Options) -> EvolutionSampler:
        times, repeats = options["curve"], options.get("convolution_repeats", 0)
        if trajectory.has_signatures and not repeats:
            return RecallingSampler(trajectory, self.rates, times, self.vital_down(times))
        return EvolutionSampler(trajectory, self.rates, times, self.vital_down(times), repeats)


def evolution_of(problem: Problem) -> Evolution:
    """Simplify a problem, take out the failures of its terminals, and set the birth rates."""
    problem = problem.memo(simplify).problem
    vital = (
        (problem.is_terminal > 0) & (problem.node_failure > 0) & (problem.question.is_connectivity)
    )
    vital_failure = problem.node_failure[vital]
    if vital.any():
        # Few birth orders leave a reliable terminal to the last, so sampling would miss its share.
        spared = replace(problem, node_failure=np.where(vital, 0.0, problem.node_failure))
        problem = simplify(spared).problem
    failure = problem.part_failure
    rates = 0.0 - np.log(np.where(failure > 0, failure, 1.0))
    return Evolution(problem, rates, vital_failure, certain_loss(problem))


def prepare(problem: Problem, options: Options, setup: Setup) -> Exact | Plan:
    """Set up `pmc` or `turnip`, which need no pilot."""
    evolution = problem.memo(evolution_of)
    if evolution.certain is not None:
        return evolution.exact(options["curve"])
    return Plan(evolution.seconds_per_sample(options))

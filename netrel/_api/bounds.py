"""`bounds`: an interval that is guaranteed to hold the unreliability."""

from __future__ import annotations

from dataclasses import dataclass

from netrel._algorithms.frontier.link_order import find_link_order, reduced_form
from netrel._algorithms.frontier.pruning import Pruned, prune
from netrel._algorithms.frontier.reduction import FRONTIER_PROBLEMS
from netrel._common import values
from netrel._core.bounds import combined_bounds, guaranteed_bounds
from netrel._core.reduction import Goal
from netrel._core.tree import decompose, leaves
from netrel._core.tuning import BOUND_MARGIN
from netrel._ext.sampling.stop import Stop
from netrel._problem.building import build_problem
from netrel._problem.problem import Problem
from netrel._running.background import run_interruptibly
from netrel._runs.budget import checked_memory_limit
from netrel.errors import InputError, LimitError
from netrel.measures import Measure
from netrel.network import Network

DEFAULT_STATES = 4096
_STEPS_PER_STATE = 6000  # for an exact answer, where there are routes


@dataclass(frozen=True)
class Bounds:
    """Guaranteed bounds on the unreliability Q: `lower` <= Q <= `upper`, rounding included.

    `states` is the number that was allowed. `exact` says that none had to be dropped, so that the
    two bounds differ by the allowance for rounding alone.
    """

    lower: float
    upper: float
    states: int
    exact: bool


def bounds(
    network: Network,
    measure: Measure | None = None,
    *,
    states: int = DEFAULT_STATES,
    memory_limit: int | str | None = None,
) -> Bounds:
    """Bound the unreliability by the frontier method, keeping at most `states` states.

    Failures are independent. `measure` is an `Unreliability` without `min_component`.
    With one-way links, a flow or a hop limit, `states` only sizes an attempt at the exact value.
    The time is proportional to links times states, and more states give tighter bounds. Raises
    `InputError` for another measure, and `LimitError` if the states need more than
    `memory_limit` (bytes, or text such as "500MB"; 2 GB by default).

    >>> from netrel import read_network
    >>> found = bounds(read_network("ring:4", link_failure=0.5))
    >>> found.exact, round(found.lower, 9), round(found.upper, 9)
    (True, 0.6875, 0.6875)
    """
    problem = build_problem(network, measure)
    allowed, limit = values.whole(states, "states", 1, 10**8), checked_memory_limit(memory_limit)
    has_routes = problem.needs_paths and problem.question.is_probability
    if problem.members is not None and not has_routes:
        raise InputError(
            "bounds do not take risk groups; use estimate, whose range is guaranteed too"
        )
    if not (has_routes or FRONTIER_PROBLEMS.cover(problem)):
        raise InputError(
            "bounds are for unreliability with terminals or max_clusters; estimate any other "
            "measure instead"
        )
    goal = Goal(_STEPS_PER_STATE * allowed * has_routes, memory=limit)

    def find(stop: Stop) -> Bounds:
        tree = decompose(problem, goal, stop)
        found = {leaf: _of_leaf(leaf, allowed, limit, stop) for leaf in leaves(tree)}
        # Pruning allows for its own rounding, and the exact engines have few steps for each link.
        margin = BOUND_MARGIN * (has_routes or min(problem.link_count / 1000, 1))
        lower, upper = combined_bounds(problem, tree, lambda leaf: found[leaf][:2], margin)
        return Bounds(lower, upper, allowed, all(each.exact for each in found.values()))

    return run_interruptibly(find)


def _of_leaf(leaf: Problem, states: int, memory_limit: int, stop: Stop) -> Pruned:
    if not FRONTIER_PROBLEMS.cover(leaf):
        return Pruned(*guaranteed_bounds(leaf, stop) or (0.0, 1.0), exact=False)
    order = find_link_order(reduced_form(leaf, stop), stop, thinned=True)
    # One pass with more states can be a little worse by chance, so smaller ones have their say.
    ladder = [4**power for power in range(states.bit_length()) if 4**power < states]
    best = Pruned(0.0, 1.0, False)
    for kept in [*ladder, states]:
        if (pruned := prune(order, kept, stop, memory_limit)) is None:
            raise LimitError(
                f"{states:,} states need more than {memory_limit / 1e6:,g} MB; allow fewer "
                "--states, or give a larger --memory-limit"
            )
        best = Pruned(max(best.lower, pruned.lower), min(best.upper, pruned.upper), pruned.exact)
        if best.exact:
            break
    return best

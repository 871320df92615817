"""`bounds`: an interval that is guaranteed to hold the unreliability."""

from __future__ import annotations

from dataclasses import dataclass

from netrel._algorithms.bounds import guaranteed_bounds
from netrel._algorithms.pieces.solving import Limits
from netrel._algorithms.routes.solving import solve_routes
from netrel._algorithms.sweep.pruning import prune
from netrel._algorithms.sweep.reduction import SWEEPS
from netrel._algorithms.sweep.route import find_route, reduced_form
from netrel._common import values
from netrel._ext.sampling.stop import Stop
from netrel._problem.building import build_problem
from netrel._problem.loss import certain_loss
from netrel._problem.problem import Problem
from netrel._running.background import run_interruptibly
from netrel._runs.budget import checked_memory_limit
from netrel.errors import InputError, LimitError
from netrel.measures import Measure
from netrel.network import Network

DEFAULT_STATES = 4096
_JOINS_PER_STATE, _ROUNDING = 6000, 1e-11


@dataclass(frozen=True)
class Bounds:
    """`lower` <= Q <= `upper`, rounding included.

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
    """Bound the unreliability by a frontier sweep that keeps at most `states` states.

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
    if problem.is_routed and problem.question.is_probability:
        return run_interruptibly(lambda stop: _of_routes(problem, allowed, limit, stop))
    if problem.members is not None:
        raise InputError(
            "bounds do not take risk groups; use estimate, whose range is guaranteed too"
        )
    if not SWEEPS.cover(problem):
        raise InputError(
            "bounds are for unreliability with terminals or max_clusters; estimate any other "
            "measure instead"
        )
    return run_interruptibly(lambda stop: _tighten(problem, allowed, limit, stop))


def _tighten(problem: Problem, states: int, memory_limit: int, stop: Stop) -> Bounds:
    if (certain := certain_loss(problem)) is not None:
        return Bounds(certain, certain, states, exact=True)
    route = find_route(reduced_form(problem, stop), stop, thinned=True)
    # One sweep with more states can be a little worse by chance, so smaller ones have their say.
    ladder = [4**power for power in range(states.bit_length()) if 4**power < states]
    lower, upper = 0.0, 1.0
    for kept in [*ladder, states]:
        pruned = prune(route, kept, stop, memory_limit)
        if pruned is None:
            raise LimitError(
                f"{states:,} states need more than {memory_limit / 1e6:,g} MB; allow fewer "
                "--states, or give a larger --memory-limit"
            )
        lower, upper = max(lower, pruned.lower), min(upper, pruned.upper)
        if pruned.exact:
            return Bounds(lower, upper, states, exact=True)
    return Bounds(lower, upper, states, exact=False)


def _of_routes(problem: Problem, states: int, memory_limit: int, stop: Stop) -> Bounds:
    if solved := solve_routes(problem, Limits(_JOINS_PER_STATE * states, memory_limit), stop):
        upper = min(solved.loss * (1 + _ROUNDING), 1.0)
        return Bounds(solved.loss * (1 - _ROUNDING), upper, states, exact=True)
    return Bounds(*guaranteed_bounds(problem, stop) or (0.0, 1.0), states, exact=False)

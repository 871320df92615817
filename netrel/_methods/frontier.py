"""`frontier`: the frontier method, with its states resampled down to a fixed number.

The resampling is that of Fearnhead and Clifford, so one pass over the links is one unbiased sample.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from netrel._algorithms.frontier.link_order import sampling_order
from netrel._algorithms.frontier.pruning import prune, seconds_per_state
from netrel._algorithms.frontier.reduction import FRONTIER_PROBLEMS
from netrel._core.engines.frontier import frontier_answer
from netrel._ext.frontier.sampler import FrontierSampler
from netrel._ext.frontier.search import Ending, FrontierSearch
from netrel._ext.sampling.stop import Stop
from netrel._methods.base import (
    SENSITIVITIES,
    Exact,
    Method,
    Option,
    Options,
    Plan,
    Setup,
    whole_number,
)
from netrel._methods.outcomes import exact_outcome
from netrel._problem.loss import certain_loss
from netrel._problem.problem import Problem
from netrel.errors import LimitError

# One pass averages over all its states at every step, so it is worth very many samples of any
# other method. A pass with few states is not, and more of them are asked for.
_MIN_SAMPLES = 20
_MIN_STATES_SAMPLED = 160


def prepare(problem: Problem, options: Options, setup: Setup) -> Exact | Plan:
    states, sensitivities = options["states"], options["sensitivities"]
    if not sensitivities and (certain := certain_loss(problem)) is not None:
        return Exact(certain)
    setup.report("reducing and ordering")
    order = sampling_order(problem, sensitivities, setup.stop)
    setup.report(f"trying a frontier of {order.schedule.width} nodes")
    trial = FrontierSearch(
        order.schedule, places=states, sensitivities=sensitivities, memory_limit=setup.memory_limit
    )
    endings, failed, _ = trial.run(setup.stop, setup.stream())
    if (endings == Ending.TOO_LARGE).any():
        raise LimitError(
            f"frontier needs more than {setup.memory_limit / 1e6:,g} MB for {states:,} states; "
            "lower its option states, or give a larger --memory-limit"
        )
    if (endings == Ending.SOLVED).all():
        details = order.details() | {"most_states": trial.most_states}
        return exact_outcome(problem, frontier_answer(order, trial, failed), details)
    mean_states = trial.work / order.schedule.step_count
    del trial  # one pass's memory at a time
    setup.report("bounding")
    pruned = prune(sampling_order(problem, False, setup.stop), states, setup.stop)
    return Plan(
        seconds_per_sample=seconds_per_state(order) * mean_states * (1.5 if sensitivities else 1),
        details=order.details(),
        min_samples=max(_MIN_SAMPLES, _MIN_STATES_SAMPLED // states),
        bounds=pruned and (pruned.lower, pruned.upper),
    )


def sampler(problem: Problem, options: Options, tuning: Mapping[str, Any]) -> FrontierSampler:
    sensitivities = options["sensitivities"]
    order = sampling_order(problem, sensitivities, Stop())
    search = FrontierSearch(order.schedule, places=options["states"], sensitivities=sensitivities)
    chain_rule = order.chain_rule() if sensitivities else None
    error = LimitError("frontier ran out of memory; lower its option states")
    return FrontierSampler(search, order.reduced.settled, problem.link_count, chain_rule, error)


METHOD = Method(
    name="frontier",
    summary="the frontier method with its states resampled; for large sparse networks",
    revision=1,
    capabilities=FRONTIER_PROBLEMS,
    prepare=prepare,
    sampler=sampler,
    options=(
        Option("states", 256, whole_number(2, 10**8), "how many states to keep after each link"),
        SENSITIVITIES,
    ),
    # A search for an order, and two passes with states as wide as those of a square grid or wider.
    setup_seconds=lambda problem, loss: 0.1 + 1e-4 * problem.link_count,
)

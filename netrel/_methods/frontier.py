"""`frontier`: the frontier method, with its states resampled down to a fixed number.

The resampling is that of Fearnhead and Clifford, so one pass over the links is one unbiased sample.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from netrel._algorithms.sweep.pruning import prune, seconds_per_state
from netrel._algorithms.sweep.reduction import SWEEPS
from netrel._algorithms.sweep.route import sampling_route
from netrel._core.engines.frontier import swept_answer
from netrel._ext.sampling.stop import Stop
from netrel._ext.sweep.frontier import FrontierSampler
from netrel._ext.sweep.sweep import Ending, Sweep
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

# One sweep averages over all its states at every step, so it is worth very many samples of any
# other method. A sweep with few states is not, and more of them are asked for.
_MIN_SAMPLES = 20
_MIN_STATES_SAMPLED = 160


def prepare(problem: Problem, options: Options, setup: Setup) -> Exact | Plan:
    states, derivatives = options["states"], options["sensitivities"]
    if not derivatives and (certain := certain_loss(problem)) is not None:
        return Exact(certain)
    setup.report("reducing and ordering")
    route = sampling_route(problem, derivatives, setup.stop)
    setup.report(f"trying a frontier of {route.schedule.width} nodes")
    trial = Sweep(
        route.schedule, places=states, derivatives=derivatives, memory_limit=setup.memory_limit
    )
    endings, failed, _ = trial.run(setup.stop, setup.stream())
    if (endings == Ending.TOO_LARGE).any():
        raise LimitError(
            f"frontier needs more than {setup.memory_limit / 1e6:,g} MB for {states:,} states; "
            "lower its option states, or give a larger --memory-limit"
        )
    if (endings == Ending.SOLVED).all():
        details = route.details() | {"most_states": trial.most_states}
        return exact_outcome(problem, swept_answer(route, trial, failed), details)
    mean_states = trial.work / route.schedule.step_count
    del trial  # one sweep's memory at a time
    setup.report("bounding")
    pruned = prune(sampling_route(problem, False, setup.stop), states, setup.stop)
    return Plan(
        seconds_per_sample=seconds_per_state(route) * mean_states * (1.5 if derivatives else 1),
        details=route.details(),
        min_samples=max(_MIN_SAMPLES, _MIN_STATES_SAMPLED // states),
        bounds=pruned and (pruned.lower, pruned.upper),
    )


def sampler(problem: Problem, options: Options, tuning: Mapping[str, Any]) -> FrontierSampler:
    derivatives = options["sensitivities"]
    route = sampling_route(problem, derivatives, Stop())
    sweep = Sweep(route.schedule, places=options["states"], derivatives=derivatives)
    chain_rule = route.chain_rule() if derivatives else None
    error = LimitError("frontier ran out of memory; lower its option states")
    return FrontierSampler(sweep, route.reduced.settled, problem.link_count, chain_rule, error)


METHOD = Method(
    name="frontier",
    summary="a frontier sweep that resamples its states; for large sparse networks",
    revision=1,
    capabilities=SWEEPS,
    prepare=prepare,
    sampler=sampler,
    options=(
        Option("states", 256, whole_number(2, 10**8), "how many states a sweep keeps"),
        SENSITIVITIES,
    ),
    # A search for an order, and two passes with states as wide as those of a square grid or wider.
    setup_seconds=lambda problem, loss: 0.1 + 1e-4 * problem.link_count,
)

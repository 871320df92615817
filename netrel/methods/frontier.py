"""`frontier`: a sweep that resamples its states down to a fixed number, and stays unbiased."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from netrel._ext.frontier import FrontierSampler
from netrel._ext.stop import Stop
from netrel._ext.sweep import Ending, Sweep
from netrel.errors import LimitError
from netrel.methods.base import Exact, Method, Option, Options, Plan, Setup, whole_number
from netrel.problem import Problem, certain_unreliability
from netrel.sweep.pruning import KINDS, prune, seconds_per_state
from netrel.sweep.route import sampling_route
from netrel.sweep.solving import SENSITIVITIES, exact_answer

# One sweep averages over all its states at every step, so it is worth very many samples of any
# other method. A sweep with few states is not, and more of them are asked for.
_MIN_SAMPLES = 20
_MIN_STATES_SAMPLED = 160


def prepare(problem: Problem, options: Options, setup: Setup) -> Exact | Plan:
    states, derivatives = options["states"], options["sensitivities"]
    if not derivatives and (certain := problem.memo(certain_unreliability)) is not None:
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
        return exact_answer(problem, route, trial, failed)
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
    return FrontierSampler(sweep, route.reduced.settled, problem.link_count, chain_rule)


METHOD = Method(
    name="frontier",
    summary="a frontier sweep that resamples its states; for large sparse networks",
    revision=1,
    kinds=KINDS,
    prepare=prepare,
    sampler=sampler,
    options=(
        Option("states", 256, whole_number(2, 10**8), "how many states a sweep keeps"),
        SENSITIVITIES,
    ),
)

"""The method `gs`: generalized splitting (Botev, L'Ecuyer, Rubino, Simard and Tuffin 2011).

Every part starts down and is repaired at a random time, and the network fails if it is still down
at the end. A pilot places *levels*, earlier times that divide this rare event into likely stages.
Each sample is a tree of Markov chain steps through them. Links may be dependent, through a copula.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from netrel._algorithms.copula import link_thresholds
from netrel._common import values
from netrel._ext.splitting.splitting import SplittingSampler
from netrel._methods.base import (
    Exact,
    Method,
    Option,
    Options,
    Plan,
    Sampler,
    Setup,
    one_of,
    whole_number,
)
from netrel._methods.splitting.models import model_of
from netrel._methods.splitting.pilot import pilot_sizes, place_levels
from netrel._methods.splitting.repair import REPAIR_LAWS
from netrel._methods.splitting.shares import SamplerWithShares
from netrel._problem.capabilities import (
    DEPENDENCE,
    FAILING_NODES,
    RISK_GROUPS,
    ROUTES,
    Capabilities,
)
from netrel._problem.loss import certain_loss
from netrel._problem.problem import Problem
from netrel._problem.questions.registry import CRITERIA, ROUTED_CRITERIA
from netrel.errors import InputError, LimitError

_MOST_LINKS_WITH_SHARES = 500
_FEWEST_DEGREES = 0.1  # below this, a chain's values overflow
_USUAL_LEVELS = 30  # where no bound tells
_SECONDS_PER_WORK = 5e-9
_SECONDS_PER_STEP = 4e-8

OPTIONS = (
    Option("splitting_factor", 2, whole_number(2, 1000), "steps taken from each state at a level"),
    Option(
        "pilot_size",
        None,
        whole_number(10),
        "states that place the levels; by default 100 to 4,000, by what they cost",
    ),
    Option(
        "repair_times",
        "exponential",
        one_of(*REPAIR_LAWS),
        "their law: exponential, uniform or normal",
    ),
    Option("sweep_order", "fixed", one_of("fixed", "random"), "of a Gibbs sweep: fixed or random"),
    Option(
        "move",
        "gibbs",
        one_of("gibbs", "hit-and-run"),
        "for dependent links: gibbs, with moves of all links together, or hit-and-run",
    ),
    Option(
        "steps",
        None,
        whole_number(1, 10**6),
        "for dependent links: moves in one step; by default 1, or 4 per link for hit-and-run",
    ),
    Option(
        "down_given_failure",
        None,
        values.flag,
        "estimate how likely each link and node is to be down when the network is; by default "
        f"up to {_MOST_LINKS_WITH_SHARES} links",
    ),
    Option(
        "mean_repair_times",
        False,
        values.flag,
        "also each link's mean repair time given that the network is down at time 1",
    ),
)


def check(problem: Problem, options: Options) -> None:
    """Raise `InputError` if the options do not fit each other or the failure model."""
    fewest = 2 * options["splitting_factor"]
    if options["pilot_size"] is not None and options["pilot_size"] < fewest:
        raise InputError(f"option pilot_size must be at least {fewest}, twice the splitting factor")
    if options["mean_repair_times"] and (
        problem.dependence is not None or options["down_given_failure"] is False
    ):
        raise InputError(
            "the option mean_repair_times needs independent links and down_given_failure; leave "
            "it out"
        )
    if problem.dependence is None:
        if options["move"] != "gibbs" or options["steps"] not in (None, 1):
            raise InputError(
                "the options move and steps are for dependent links; give a correlation or leave "
                "them out"
            )
    elif (problem.dependence.degrees_of_freedom or 1) < _FEWEST_DEGREES:
        raise InputError(f"gs needs at least {_FEWEST_DEGREES} degrees of freedom; use crude")
    else:
        problem.memo(link_thresholds)  # raises if one overflows


def prepare(problem: Problem, options: Options, setup: Setup) -> Exact | Plan:
    if (certain := certain_loss(problem)) is not None:
        return Exact(certain)
    model, factor = model_of(problem, options), options["splitting_factor"]
    sizes = pilot_sizes(model, factor, options["pilot_size"], setup.memory_limit)
    levels = place_levels(model, factor, sizes, setup)
    if levels is None:
        if problem.dependence is None:
            return Exact(0.0, underflow=True)
        raise LimitError(
            "the pilot's probability fell below the smallest double before the last level; unless "
            "the answer is that small, raise the option steps or use the move gibbs"
        )
    count = len(levels.times)
    law = {"mean_repair_times": options["repair_times"]} if options["mean_repair_times"] else {}
    return Plan(
        _SECONDS_PER_WORK * levels.work + _SECONDS_PER_STEP * count,
        tuning={"levels": levels.times, **law},
        details={"levels": count},
        # At worst one tree in about factor * count has a leaf, and the variance needs dozens.
        min_samples=max(1000, 25 * factor * count),
    )


def sampler(problem: Problem, options: Options, tuning: Mapping[str, Any]) -> Sampler:
    with_shares = options["down_given_failure"]
    if with_shares is None:
        with_shares = options["mean_repair_times"] or problem.link_count <= _MOST_LINKS_WITH_SHARES
    chain = model_of(problem, options).chain(tuning["levels"])
    kernel = SplittingSampler(chain, options["splitting_factor"], with_shares)
    return SamplerWithShares(kernel, problem) if with_shares else kernel


def _setup_seconds(problem: Problem, loss: float) -> float:
    """Each level halves the probability, and its pilot takes hundreds of states through a step.

    A step is a pass over the parts, or for routes a search for a share of them.
    """
    levels = -math.log2(loss) if loss > 0 else _USUAL_LEVELS
    searches = problem.link_count / 100 if problem.needs_paths else 0
    return levels * (0.05 + 2e-4 * problem.link_count * (1 + searches))


METHOD = Method(
    name="gs",
    summary="generalized splitting: rare failures of large networks, with dependent links too",
    revision=1,
    capabilities=Capabilities(CRITERIA, (FAILING_NODES, DEPENDENCE, RISK_GROUPS))
    | ROUTES.only(*ROUTED_CRITERIA).with_need(DEPENDENCE),
    prepare=prepare,
    sampler=sampler,
    options=OPTIONS,
    check=check,
    setup_seconds=_setup_seconds,
    lean_options={"down_given_failure": False},
)

"""The method `turnip`, also called the merge process.

It is permutation Monte Carlo in which a link is dropped as soon as its ends are joined, which
lowers the variance (Botev et al. 2011, Algorithm 4). Failing nodes and node closure follow
Gertsbakh, Shpungin and Vaisman (2014).
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from netrel._common import values
from netrel._common.text import listed
from netrel._methods.base import Method, Option, Options, Sampler
from netrel._methods.evolution.evolution import CONVOLUTION_REPEATS, CURVE, evolution_of, prepare
from netrel._problem.capabilities import FAILING_NODES, Capabilities
from netrel._problem.problem import Problem
from netrel._problem.questions.registry import CRITERIA
from netrel.errors import InputError

NODE_CLOSURE = Option(
    "node_closure", False, values.flag, "drop unborn nodes that border on one born component only"
)


def _check(problem: Problem, options: Options) -> None:
    if options["node_closure"] and not problem.question.has_terminals:
        criterion = listed(list(problem.question.settings))
        raise InputError(
            f"node_closure is not valid with {criterion}, where every node counts; leave it off"
        )


def _sampler(problem: Problem, options: Options, tuning: Mapping[str, Any]) -> Sampler:
    evolution = problem.memo(evolution_of)
    return evolution.sampler(evolution.merge_process(options["node_closure"]), options)


METHOD = Method(
    name="turnip",
    summary="the merge process: like pmc, but drops links once they can no longer matter",
    revision=1,
    capabilities=Capabilities(CRITERIA, (FAILING_NODES,)),
    prepare=prepare,
    sampler=_sampler,
    options=(CURVE, CONVOLUTION_REPEATS, NODE_CLOSURE),
    check=_check,
)

"""The method `pmc`: permutation Monte Carlo.

A sample is the exact probability of failure given a random order of the births of all parts
(Elperin, Gertsbakh and Lomonosov 1991, as described by Botev et al. 2011, section 7.3).
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from netrel._ext.evolution.bisection import BisectedTrajectory
from netrel._ext.evolution.trajectory import GeneralTrajectory
from netrel._methods.base import Method, Options, Sampler
from netrel._methods.evolution.evolution import CONVOLUTION_REPEATS, CURVE, evolution_of, prepare
from netrel._problem.capabilities import FAILING_NODES, ROUTES, Capabilities
from netrel._problem.problem import Problem
from netrel._problem.questions.registry import CRITERIA, ROUTED_CRITERIA


def _sampler(problem: Problem, options: Options, tuning: Mapping[str, Any]) -> Sampler:
    evolution = problem.memo(evolution_of)
    if evolution.problem.needs_failing_sets:
        return evolution.sampler(BisectedTrajectory(evolution.problem), options)
    return evolution.sampler(GeneralTrajectory(evolution.problem.graph, merging=False), options)


METHOD = Method(
    name="pmc",
    summary="permutation Monte Carlo: the exact chance of failure given a random order of births",
    revision=1,
    capabilities=Capabilities(CRITERIA, (FAILING_NODES,)) | ROUTES.only(*ROUTED_CRITERIA),
    prepare=prepare,
    sampler=_sampler,
    options=(CURVE, CONVOLUTION_REPEATS),
)

"""Permutation Monte Carlo (Elperin, Gertsbakh and Lomonosov 1991; Botev et al. 2011, 7.3)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from netrel._ext.trajectory import GeneralTrajectory
from netrel.methods.base import Exact, Method, Options, Plan, Sampler, Setup
from netrel.methods.evolution import CONVOLUTION_REPEATS, CURVE, evolution_of
from netrel.problem import CRITERIA, Problem


def _prepare(problem: Problem, options: Options, setup: Setup) -> Exact | Plan:
    return problem.memo(evolution_of).plan(options)


def _sampler(problem: Problem, options: Options, tuning: Mapping[str, Any]) -> Sampler:
    evolution = problem.memo(evolution_of)
    return evolution.sampler(GeneralTrajectory(evolution.problem.graph, merging=False), options)


METHOD = Method(
    name="pmc",
    summary="permutation Monte Carlo: the exact chance of failure given a random order of births",
    revision=1,
    kinds=CRITERIA,
    prepare=_prepare,
    sampler=_sampler,
    options=(CURVE, CONVOLUTION_REPEATS),
)

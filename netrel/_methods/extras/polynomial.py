"""The failing sets of each size and the signature: exact where that fits, else sampled."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from netrel._algorithms.counting import Limits, failing_sets
from netrel._ext.counting.signature import SignatureSampler
from netrel._ext.sampling.moments import SeriesMoments
from netrel._methods.base import Exact, Method, Options, Plan, Sampler, Setup
from netrel._problem.loss import certain_loss
from netrel._problem.problem import Problem
from netrel.errors import InputError, LimitError

SERIES = "signature"

_ABLE = ("auto", "exact", "pmc")
_NOT_SAMPLED = "with one-way links, a flow or a hop limit the signature is not sampled"
_CHEAP = Limits(3e9, 6e8)  # a few seconds; fixed, as a run's identity holds no limit


def with_polynomial(method: Method) -> Method:
    """The network's own links all have one q, and come before any that never fail."""
    if method.name not in _ABLE:
        raise InputError(f"the method {method.name} gives no polynomial; use {', '.join(_ABLE)}")
    is_auto = method.name == "auto"

    def check(problem: Problem, options: Options) -> None:
        if given := [name for name, value in options.items() if value and name != "histogram"]:
            raise InputError(f"the polynomial does not go with the option {given[0]}; leave it out")
        if method.name == "pmc" and problem.needs_paths:
            raise InputError(f"{_NOT_SAMPLED}; use the method exact")

    def prepare(problem: Problem, options: Options, setup: Setup) -> Exact | Plan:
        problem, counts = problem.plain, None
        links = int(np.count_nonzero(problem.link_failure))
        if (certain := certain_loss(problem)) is not None:
            counts = [math.comb(links, size) if certain else 0 for size in range(links + 1)]
        elif method.name != "pmc":
            setup.report("counting the failing sets")
            limits = _CHEAP if is_auto else Limits(math.inf, setup.memory_limit)
            counts = failing_sets(problem, limits, setup.stop)
        if counts is not None:
            answer = _exact(counts, float(problem.link_failure.max(initial=0.0)))
            return replace(answer, choice="exact" if is_auto else None)
        if problem.needs_paths:
            raise LimitError(
                f"{_NOT_SAMPLED}, and the states of {links:,} links are too many to list"
            )
        if method.sampler is None:
            raise LimitError(
                f"the polynomial is beyond exact within {setup.memory_limit / 1e6:,g} MB; use the "
                "method auto to sample the signature, or a larger --memory-limit"
            )
        return Plan(1e-7 + 2e-8 * problem.link_count, choice="pmc" if is_auto else None)

    return replace(method, check=check, prepare=prepare, sampler=method.sampler and _sampler)


def _sampler(problem: Problem, options: Options, tuning: Mapping[str, Any]) -> Sampler:
    from scipy.special import betainc

    links = int(np.count_nonzero(problem.link_failure))
    sizes = np.arange(1, links + 1)
    at_least = betainc(sizes, links + 1 - sizes, problem.link_failure[0])
    return SignatureSampler(problem.plain.graph, np.append(1.0, at_least))


def _exact(counts: list[int], failure: float) -> Exact:
    links = len(counts) - 1
    shares = [Fraction(count, math.comb(links, size)) for size, count in enumerate(counts)]
    rises = {at: float(b - a) for at, (a, b) in enumerate(pairwise(shares), 1) if b > a}
    series = SeriesMoments(
        "count", 1, np.array(list(rises.values())), np.zeros(len(rises)), tuple(rises)
    )
    # Horner's rule in whole numbers, so the value is rounded once.
    down, whole = failure.as_integer_ratio()
    total, power = 0, 1
    for count in counts:
        total, power = total * (whole - down) + count * power, power * down
    loss = total / whole**links
    return Exact(loss, {"failing_sets": counts}, {SERIES: series}, underflow=loss == 0 < total)

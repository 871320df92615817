"""Dolan and Moré's performance profile: each method against the best on each problem."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from netrel._reports.metrics import Metric, can_rank, cost
from netrel._tables.table import Row
from netrel.errors import InputError


class Profile(NamedTuple):
    problems: int
    left_out: int  # problems on which the metric is not defined
    factors: dict[str, list[float]]  # by line, rising: one for each problem on which it is rated
    runs: dict[str, int]  # by line: on how many problems it was run
    has_no_variance: bool  # whether a factor of 1 stands for an answer without variance


def profile_of(rows: Sequence[Row], metric: Metric) -> Profile:
    """Compute the profile from rows of `compare`, each with the name of its "line".

    A line that never samples is left out. An answer without variance gets the factor 1, and the
    other answers are set against the best that has a variance, since any factor from 0 would be
    infinite.
    """
    sampling = {row["line"] for row in rows if not row["exact"]}
    problems = defaultdict(list)
    for row in rows:
        if row["line"] in sampling:
            problems[row["problem_hash"]].append(row)
    costs = {
        key: {row["line"]: cost(row, metric) for row in rivals}
        for key, rivals in problems.items()
        if can_rank(rivals, metric)
    }
    factors: dict[str, list[float]] = {line: [] for line in sorted(sampling)}
    for found in costs.values():
        best = min((each for each in found.values() if each), default=math.inf)
        for line, own in found.items():
            factors[line] += [max(own / best, 1.0)] if own < math.inf else []
    if not any(factors.values()):
        raise InputError(
            f"these runs cannot be ranked by {metric.name}; netrel compare --metric says why"
        )
    return Profile(
        len(costs),
        len(problems) - len(costs),
        {line: sorted(own) for line, own in factors.items()},
        {line: sum(line in found for found in costs.values()) for line in factors},
        any(0 in found.values() for found in costs.values()),
    )

"""Turns the filters of a report into a condition on `run_metrics`."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from typing import NamedTuple

from netrel._common import values
from netrel.errors import InputError

Names = str | Iterable[str] | None
Numbers = float | str | Iterable[float | str] | None

_STATUSES = ("complete", "unfinished", "interrupted", "failed")
_HASH_PREFIX = re.compile(r"#?([0-9a-f]{4,64})", re.IGNORECASE)
_HASHES = ("network_hash", "topology_hash", "problem_hash")
_TESTS = {
    "campaign": "metrics.run_id IN (SELECT run_id FROM campaign_cells WHERE campaign = {})",
    "tag": "metrics.run_id IN (SELECT run_id FROM run_tags WHERE tag = {})",
    "network": "metrics.network = {}",
    "method": "metrics.method = {}",
    "measure": "metrics.measure = {}",
    # To the digits that reports print: six of a shared q, and three of a mean.
    "q": """coalesce(
        abs(metrics.link_failure - {0}) <= 5e-6 * {0},
        abs(metrics.mean_link_failure - {0}) <= 5e-3 * {0}
    )""",
    "status": "metrics.status = {}",
    "version": "metrics.netrel_version = {}",
}


class Filters(NamedTuple):
    """The filters that `runs`, `compare` and the plots share, in the order of their keywords."""

    campaign: Names
    network: Names
    method: Names
    status: Names
    version: Names
    tag: Names
    q: Numbers
    measure: Names


def condition(filters: Filters) -> tuple[str, list[str | float]]:
    """Return SQL on `run_metrics AS metrics`, and its parameters: any name of every filter."""
    clauses, parameters = ["1"], list[str | float]()
    for what, given in filters._asdict().items():
        if given is None:
            continue
        tests = ["0"]
        for name in _probabilities(given) if what == "q" else checked_names(what, given):
            parameters.append(name)
            place = f"?{len(parameters)}"
            tests.append(_TESTS[what].format(place))
            if what == "network" and (match := _HASH_PREFIX.fullmatch(str(name))):
                # A name that looks like a hash, such as 2024, is a name first.
                by_hash = " OR ".join(f"metrics.{x} LIKE '{match[1]}%'" for x in _HASHES)
                tests.append(f"({by_hash}) AND {place} NOT IN (SELECT name FROM networks)")
        clauses.append(f"({' OR '.join(tests)})")
    return " AND ".join(clauses), parameters


def _one_or_more(given: object) -> list[object]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _probabilities(given: object) -> list[float]:
    return [values.probability(each, "q") for each in _one_or_more(given)]


def _choices(what: str) -> list[str]:
    from netrel._problem.questions.registry import QUESTIONS

    measures = dict.fromkeys(question.measure.name for question in QUESTIONS)
    return list(_STATUSES if what == "status" else measures)


def checked_names(what: str, given: object) -> list[str]:
    names = _one_or_more(given)
    for name in names:
        if not isinstance(name, str):
            raise InputError(f"{what} must be a name or a list of names, not {given!r}")
        if what in ("status", "measure") and name not in _choices(what):
            raise InputError(f"unknown {what} {name!r}; choose from {', '.join(_choices(what))}")
    if what == "network":  # a file's network is named without its folder
        names += [os.path.basename(str(name)) for name in names if os.path.dirname(str(name))]
    return [str(name).encode(errors="backslashreplace").decode() for name in names]

"""Turns the filters of a report into a condition on `run_metrics`."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable

from netrel.errors import InputError

Names = str | Iterable[str] | None

_STATUSES = ("complete", "unfinished", "interrupted", "failed")
_HASH_PREFIX = re.compile(r"#?([0-9a-f]{4,64})", re.IGNORECASE)
_HASHES = ("network_hash", "topology_hash", "problem_hash")
_TESTS = {
    "campaign": "metrics.run_id IN (SELECT run_id FROM campaign_cells WHERE campaign = {})",
    "tag": "metrics.run_id IN (SELECT run_id FROM run_tags WHERE tag = {})",
    "network": "metrics.network = {}",
    "method": "metrics.method = {}",
    "status": "metrics.status = {}",
    "version": "metrics.netrel_version = {}",
}


def condition(**filters: Names) -> tuple[str, list[str]]:
    """Return SQL on `run_metrics AS metrics`, and its parameters: any name of every filter."""
    clauses, parameters = ["1"], []
    for what, given in filters.items():
        if given is None:
            continue
        tests = ["0"]
        for name in checked_names(what, given):
            parameters.append(name)
            place = f"?{len(parameters)}"
            tests.append(_TESTS[what].format(place))
            if what == "network" and (match := _HASH_PREFIX.fullmatch(name)):
                # A name that looks like a hash, such as 2024, is a name first.
                by_hash = " OR ".join(f"metrics.{x} LIKE '{match[1]}%'" for x in _HASHES)
                tests.append(f"({by_hash}) AND {place} NOT IN (SELECT name FROM networks)")
        clauses.append(f"({' OR '.join(tests)})")
    return " AND ".join(clauses), parameters


def checked_names(what: str, given: object) -> list[str]:
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for name in names:
        if not isinstance(name, str):
            raise InputError(f"{what} must be a name or a list of names, not {given!r}")
        if what == "status" and name not in _STATUSES:
            raise InputError(f"unknown status {name!r}; choose from {', '.join(_STATUSES)}")
    if what == "network":  # a file's network is named without its folder
        names += [os.path.basename(str(name)) for name in names if os.path.dirname(str(name))]
    return [str(name).encode(errors="backslashreplace").decode() for name in names]

"""`polynomial`: the failing sets of each size, and the signature."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netrel._algorithms.counting import COUNTS_SETS, ENUMERATES_SETS
from netrel._api.estimation import run_problem
from netrel._problem.building import build_problem, check_network
from netrel._runs.request import NamedProblem
from netrel._tables.table import Table, for_people
from netrel.errors import InputError
from netrel.measures import Measure
from netrel.network import Network
from netrel.results import Result

_USUAL_BUDGET = {"samples": 100_000, "max_seconds": 60}
_KEPT = (
    *("name", "terminals", "sources", "labels", "link_names", "coordinates", "notes"),
    *("one_way", "capacity"),
)


@dataclass(frozen=True)
class Polynomial:
    """The reliability polynomial, as counts of failing sets and as the signature.

    `failing_sets[k]` sets of k links take the network down; None if the signature is sampled.

    In a random order of failures, `signature[k - 1]` is the chance that the kth is the fatal one.
    `result` has the unreliability with every link at `link_failure`.
    """

    result: Result
    link_failure: float
    failing_sets: tuple[int, ...] | None
    signature: tuple[float, ...]
    std_errors: tuple[float, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `--json` prints."""
        sets = None if self.failing_sets is None else list(self.failing_sets)
        return self.result.to_dict() | {"failing_sets": sets, "signature": list(self.signature)}

    def table(self) -> Table:
        """Return a row for each size of a set."""
        links, exact = len(self.signature), self.result.exact
        counts = self.failing_sets or [None] * (links + 1)
        if self.failing_sets is None:
            shares = np.cumsum([0.0, *self.signature]).clip(max=1).tolist()
        else:
            shares = [x / math.comb(links, size) for size, x in enumerate(self.failing_sets)]
        errors = [None] * (links + 1) if exact else [0.0, *self.std_errors]
        rows = zip(range(links + 1), counts, shares, (0.0, *self.signature), errors, strict=True)
        columns = ("size", "failing_sets", "share_failing", "signature", "std_error")
        return Table(columns, rows, for_people(*columns))


def polynomial_problem(network: Network, measure: Measure | None) -> NamedProblem:
    """Return the problem of counting a network's failing sets.

    Every link gets one q: the network's own if it has one between 0 and 1, or else 1/2.
    """
    check_network(network)
    if network.node_failure.any() or network.risk_groups:
        raise InputError(
            "the polynomial counts links only; leave out node failures and risk groups"
        )
    own = set(() if network.link_failure is None else network.link_failure.tolist())
    if len(own) != 1 or own & {0.0, 1.0}:
        kept = {name: getattr(network, name) for name in _KEPT}
        network = Network(network.nodes, network.ends, link_failure=0.5, **kept)
    problem = build_problem(network, measure)
    if not problem.question.is_probability:
        raise InputError(f"the polynomial is for unreliability, not for {problem.question.name}")
    if lacking := (COUNTS_SETS | ENUMERATES_SETS).lacking(problem):
        raise InputError(f"the polynomial does not take {lacking}")
    return NamedProblem(network, replace(problem, wanted="polynomial"))


def polynomial(network: Network, measure: Measure | None = None, **keywords: Any) -> Polynomial:
    """Count the sets of links of each size whose failure takes the network down.

    With m links that all have one q, the unreliability is the sum over k of
    failing_sets[k] q^k (1 - q)^(m - k). Where exact counting costs too much, the signature is
    sampled, by default 100,000 times. The keywords are those of `estimate`, and `method` is "auto",
    "exact" or "pmc".

    >>> import netrel
    >>> bridge = netrel.read_network("bridge")
    >>> polynomial(bridge, netrel.Unreliability([1, 4]), store=False).failing_sets
    (0, 0, 2, 8, 5, 1)
    """
    named = polynomial_problem(network, measure)
    if all(keywords.get(name) is None for name in ("samples", "rel_error", "max_seconds")):
        is_exact = keywords.get("method") == "exact"
        keywords |= {} if is_exact else _USUAL_BUDGET
    result = run_problem(named, **keywords)
    series, figures = result.series["signature"], np.zeros((2, len(network.ends)))
    figures[:, [size - 1 for size in series.keys]] = series.values, series.std_errors
    sets = result.details.get("failing_sets")
    return Polynomial(
        result,
        float(named.problem.link_failure.max(initial=0.0)),
        None if sets is None else tuple(sets),
        tuple(figures[0].tolist()),
        tuple(figures[1].tolist()),
    )

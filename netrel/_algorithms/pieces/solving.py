"""Exact answers by merging pieces: every row of a table, or connectivity, with derivatives."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from netrel._algorithms.pieces.shapes import Leaves, cheap_shape, leaves_of
from netrel._algorithms.simplify import simplify
from netrel._ext.arrays import Floats, Indices
from netrel._ext.pieces.layout import Layout
from netrel._ext.pieces.pieces import Pieces
from netrel._ext.pieces.slopes import derivatives as derivatives_of
from netrel._ext.pieces.supply import cut_off_chances
from netrel._ext.sampling.stop import Stop
from netrel._problem.capabilities import FAILING_NODES, RISK_GROUPS, Capabilities
from netrel._problem.problem import Problem
from netrel._problem.questions.clusters import Connectivity
from netrel._problem.questions.registry import TABLES

MERGES = Capabilities((Connectivity, *TABLES), (FAILING_NODES, RISK_GROUPS))

_SLOPE_COST = 8  # of a join, against one for values alone
_FORECAST_SLACK = 4  # a forecast this far over the limit may still prove to be within it


class Limits(NamedTuple):
    work: float  # joins
    memory: int  # bytes


@dataclass(frozen=True, eq=False)
class Solved:
    loss: float
    rows: Floats | None = None
    slopes: Floats | None = None  # by part
    if_up: Floats | None = None  # the loss with each part up, where that is known
    details: dict[str, int] = field(default_factory=dict)
    work: int = 0


def solve(
    problem: Problem, limits: Limits, stop: Stop, *, derivatives: bool = False
) -> Solved | None:
    """None if it is too wide for the limits."""
    MERGES.require(problem)
    problem = problem if derivatives else problem.memo(simplify).problem
    passes = root_count(problem)
    leaves = leaves_of(problem, single_root(problem), derivatives)
    work = limits.work / (_SLOPE_COST if derivatives else 1)
    cost, mergers = cheap_shape(leaves, work, passes, stop)
    if cost * passes > _FORECAST_SLACK * work:
        return None
    return solve_along(problem, leaves, mergers, limits._replace(work=work), stop, derivatives)


def _oriented(problem: Problem) -> Indices:
    """The rows, with the roots last. Without rows, each terminal and the last of them."""
    if problem.rows is None:
        terminals = np.flatnonzero(problem.is_terminal).astype(np.int32)
        return np.column_stack((terminals, np.full_like(terminals, terminals[-1])))
    ends = problem.rows.ends
    counts = np.bincount(ends.ravel())[ends]
    return np.where((counts[:, 0] > counts[:, 1])[:, None], ends[:, ::-1], ends)


def root_count(problem: Problem) -> int:
    return len(np.unique(_oriented(problem)[:, 1]))


def single_root(problem: Problem) -> int | None:
    return int(_oriented(problem)[0, 1]) if root_count(problem) == 1 else None


def solve_along(
    problem: Problem,
    leaves: Leaves,
    mergers: Indices,
    limits: Limits,
    stop: Stop,
    derivatives: bool = False,
) -> Solved | None:
    ends, failure = _oriented(problem), problem.part_failure
    parted = ends[:, 0] != ends[:, 1]
    has_links = np.bincount(leaves.ends[1:].ravel(), minlength=problem.node_count) > 0
    slopes = np.zeros(len(failure)) if derivatives else None
    if problem.rows is None and not (parted.any() and has_links[ends].all()):
        return Solved(float(parted.any()), slopes=slopes)
    if not len(leaves.links):
        return _tabled(problem, parted.astype(np.float64), slopes)
    if not (layout := Layout(leaves.tree(mergers))).fits:
        return None
    spare = len(leaves.kinds) - problem.node_count
    pieces = Pieces(
        layout,
        leaves.ends,
        leaves.failure,
        failure[leaves.item_parts],
        stop,
        is_terminal=np.pad(problem.is_terminal, (0, spare)) if problem.rows is None else None,
        keeps_impossible=derivatives,
        work_limit=int(min(limits.work, 2**62)),
        memory_limit=limits.memory,
    )
    rows, if_up = np.zeros(len(ends)), None
    order = np.argsort(ends[:, 1], kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(ends[order, 1])) + 1):
        if not pieces.build(root := int(ends[own[0], 1])):
            return None
        demand = np.zeros(len(leaves.kinds))
        if problem.rows is not None:
            rows[own] = cut_off_chances(pieces)[ends[own, 0]]
            np.add.at(demand, ends[own, 0], problem.rows.weights[own])
            demand[root] = 0
        if slopes is not None:
            if (found := derivatives_of(pieces, demand)) is None:
                return None
            parts, found = np.append(leaves.links, leaves.item_parts), found[:, 1:]
            slopes[parts] += found[1]
            if_up = np.full(len(failure), np.nan)
            if_up[parts] = np.where(found[1] > 0, found[0], np.nan)
    details = {"boundary_width": layout.width, "most_states": pieces.most_states}
    if problem.rows is not None:
        return _tabled(problem, rows, slopes, details, pieces.work)
    if if_up is not None:
        if_up[np.isnan(if_up)] = pieces.failure
    return Solved(pieces.failure, None, slopes, if_up, details, pieces.work)


def _tabled(
    problem: Problem,
    rows: Floats,
    slopes: Floats | None,
    details: dict[str, int] | None = None,
    work: int = 0,
) -> Solved:
    assert problem.rows is not None
    return Solved(float(rows @ problem.rows.weights), rows, slopes, None, details or {}, work)

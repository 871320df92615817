"""A run's extra outputs in the user's own names and order, each entry with its own check."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netrel._ext.sampling.moments import OUTCOME_AXES, SeriesMoments
from netrel._runs.checks import Evidence, entries
from netrel._runs.request import NamedProblem
from netrel._runs.run import SetupRecord
from netrel.results import Series

# A public series: its name, axis and keys, and where each key's entry is in canonical order.
View = tuple[str, str, tuple[Any, ...], NDArray[np.integer]]


def public_series(
    name: str, series: SeriesMoments, record: SetupRecord, evidence: Evidence, named: NamedProblem
) -> Iterator[tuple[str, Series]]:
    found = _checked(name, series, record, evidence, named)
    yield from _named(name, series, found, named)
    if name.endswith("_down_given_failure") and (law := record.tuning.get("mean_repair_times")):
        from netrel._methods.splitting.repair import REPAIR_LAWS

        problem = named.problem
        failure = problem.link_failure if series.axis == "link" else problem.node_failure
        times = entries.repair_entries(found, *REPAIR_LAWS[law].mean_times(failure))
        yield from _named(name.replace("down", "repair_time"), series, times, named)


def _named(
    name: str, series: SeriesMoments, found: entries.Entries, named: NamedProblem
) -> Iterator[tuple[str, Series]]:
    for own_name, axis, keys, positions in _views(name, series, named):
        values, errors, limits = (each[positions].tolist() for each in found[:3])
        warnings = tuple(found.warnings[at] or None for at in positions.tolist())
        intervals = tuple(map(tuple, limits))
        yield own_name, Series(axis, keys, tuple(values), tuple(errors), intervals, warnings)


def _checked(
    name: str, series: SeriesMoments, record: SetupRecord, evidence: Evidence, named: NamedProblem
) -> entries.Entries:
    problem = named.problem
    if record.is_exact:
        return entries.exact_entries(series)
    if series.axis in entries.ROW_AXES:
        return entries.row_entries(name, series, record, evidence)
    if series.axis in OUTCOME_AXES:
        return entries.outcome_entries(series)
    if series.axis == "time":
        return entries.curve_entries(series, record, evidence)
    if series.mean.ndim == 2:
        return entries.share_entries(series, evidence)
    if series.axis == "link":
        return entries.sensitivity_entries(series, record, evidence, problem.link_failure, 0)
    return entries.sensitivity_entries(
        series, record, evidence, problem.node_failure, problem.link_count
    )


def _views(name: str, series: SeriesMoments, named: NamedProblem) -> Iterator[View]:
    network, problem, order = named.network, named.problem, named.network._canonical
    if series.axis == "link":
        yield name, "link", network.links, np.argsort(order.link_order)
        if groups := tuple(group.name for group in network.risk_groups):
            places = len(network.ends) + np.arange(len(groups))
            yield name.replace("link", "group", 1), "group", groups, places
    elif series.axis == "node":
        # Without failing nodes, not every method for a general problem finds theirs.
        if problem.has_node_failures or not problem.needs_failing_sets:
            yield name, "node", network.nodes, order.node_position
    elif series.axis == "row":
        yield _row_view(named)
    elif series.axis == "candidate":
        assert problem.new_links is not None
        ends = np.array([problem.new_links.link(int(key))[:2] for key in series.keys])
        yield name, "pair", _pairs(named, np.sort(order.node_order[ends])), np.arange(len(ends))
    else:
        keys = (name,) if series.axis == "total" else series.keys
        yield name, series.axis, keys, np.arange(len(keys))


def _pairs(named: NamedProblem, ends: NDArray[np.integer]) -> tuple[tuple[str, str], ...]:
    nodes = named.network.nodes
    return tuple((nodes[one], nodes[other]) for one, other in ends.tolist())


def _row_view(named: NamedProblem) -> View:
    problem, node_order = named.problem, named.network._canonical.node_order
    assert problem.rows is not None
    assert problem.question.row_series is not None
    name, axis = problem.question.row_series
    if axis == "node":
        positions = np.argsort(node_order[problem.rows.ends[:, 0]])
        return name, axis, tuple(named.names(problem.rows.ends[positions, 0])), positions
    ends = np.sort(node_order[problem.rows.ends])
    positions = np.lexsort(ends.T[::-1])
    return name, axis, _pairs(named, ends[positions]), positions

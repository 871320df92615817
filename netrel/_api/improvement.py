"""`improve`: the new links that lower the loss most."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from netrel._api.estimation import run_problem
from netrel._common import values
from netrel._ext.arrays import Floats, Indices
from netrel._problem.building import build_problem, with_new_links
from netrel._runs.request import NamedProblem
from netrel._tables.table import Table, Tabular, for_people
from netrel.errors import InputError
from netrel.measures import Measure
from netrel.network import Network
from netrel.results import Result, json_ready

Candidates = Iterable[Iterable[Any]] | str | os.PathLike[str] | None


class Candidate(NamedTuple):
    """A new link, and the loss with it.

    `loss` is the network's with this link, and with those above it if they are added in turn.

    A link that joins two components gains pairs that today's network never has, so its loss, which
    counts from today's intact network, can be negative.

    `saving` is the share of today's loss that then goes. `interval` is the 95% one of `loss`.
    """

    nodes: tuple[str, str]
    labels: tuple[str, str]
    loss: float
    std_error: float
    interval: tuple[float, float]
    saving: float
    warning: str | None


@dataclass(frozen=True)
class Improvement(Tabular):
    """The best new links for a network.

    `result` is for the network as it is. `notes` say how far the choice is proven.
    """

    result: Result
    candidates: tuple[Candidate, ...]  # the best first
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `--json` prints."""
        listed = [json_ready(each._asdict()) for each in self.candidates]
        return self.result.to_dict() | {
            "notes": [*self.result.notes, *self.notes],
            "candidates": listed,
        }

    def table(self) -> Table:
        """Return the candidates as a table."""
        rows = [
            (*x.nodes, *x.labels, x.loss, x.std_error, x.saving, x.warning) for x in self.candidates
        ]
        columns = ("from", "to", "from_label", "to_label", "loss", "std_error", "saving", "warning")
        figures = [x for x in columns[4:] if x != "std_error" or not self.result.exact]
        digest = for_people("from=from_label", "to=to_label", *figures)
        return Table(columns, rows, digest, self.notes)


def improve(
    network: Network,
    measure: Measure | None = None,
    *,
    new_link_failure: float | None = None,
    candidates: Candidates = None,
    add: int | None = None,
    **settings: Any,
) -> Improvement:
    """Rank new links by the loss with each, or choose `add` of them in turn.

    `candidates` are pairs of nodes, or a file of them; by default all pairs. One may have its own
    q as a third item, and the others get `new_link_failure`. Where they are too many to try, the
    likely cuts choose a few. It is one stored run, and takes `estimate`'s `settings`.

    >>> import netrel
    >>> net = netrel.read_network("path:4", link_failure=0.01)
    >>> netrel.improve(net, new_link_failure=0.01, store=False).candidates[0].nodes
    ('1', '4')
    """
    named = improvement_problem(network, measure, new_link_failure, candidates, add)
    result = run_problem(named, **settings)
    series, found = result.series["candidates"], []
    for at, (one, other) in enumerate(series.keys):
        loss, labels = series.values[at], (result._label(one), result._label(other))
        saving = 1 - loss / result.loss if result.loss else math.nan
        figures = series.std_errors[at], series.intervals[at], saving, series.warnings[at]
        found.append(Candidate((one, other), labels, loss, *figures))
    if add is None:
        found.sort(key=lambda each: float(f"{each.loss:.11e}"))
    return Improvement(result, tuple(found), tuple(_notes(result, found, add is not None)))


def _notes(result: Result, found: list[Candidate], is_in_turn: bool) -> Iterable[str]:
    if is_in_turn and len(found) > 1:
        yield "each link is the best given those above it; a greedy choice is not a proven optimum"
    if result.details.get("screened"):
        yield (
            f"of {result.details['candidates']:,} candidates, only those that cross the most "
            "of the likely cuts were tried, so the best is not proven"
        )
    if (
        not is_in_turn
        and len(found) > 1
        and found[0].interval[1] > found[1].interval[0]
        and not result.exact
    ):
        yield "the first two are too close to call; a smaller --rel-error may tell them apart"


def improvement_problem(
    network: Network, measure: Measure | None, failure: object, candidates: Candidates, add: object
) -> NamedProblem:
    problem = build_problem(network, measure)
    usual = math.nan if failure is None else values.probability(failure, "new_link_failure")
    ends, failures = (
        (None, np.array([usual])) if candidates is None else _listed(network, candidates, usual)
    )
    if np.isnan(failures).any():
        raise InputError(
            "give the new links' failure probability with --new-link-failure (new_link_failure=)"
        )
    count = 0 if add is None else values.whole(add, "add", 1, 1000)
    return NamedProblem(network, with_new_links(network, problem, ends, failures, count))


def _listed(network: Network, candidates: Any, usual: float) -> tuple[Indices, Floats]:
    """Return the candidates' ends and failure probabilities, in canonical order, each once."""
    if isinstance(candidates, str | os.PathLike):
        from netrel._io.side_tables import read_pairs

        pairs, own = read_pairs(candidates, network, of_links=True)
        failures = [math.nan] * len(pairs) if own is None else own.tolist()
        candidates = [x if math.isnan(q) else (*x, q) for x, q in zip(pairs, failures, strict=True)]
    found: dict[tuple[int, ...], float] = {}
    for candidate in values.items(candidates, "candidates"):
        given = values.items(candidate, "a candidate")
        nodes = {network._find(node, "node") for node in given[:2]}
        if len(nodes) != 2 or len(given) > 3:
            raise InputError(
                f"a candidate is two different nodes and perhaps a q, not {candidate!r}"
            )
        failure = values.probability(given[2], "a candidate's q") if given[2:] else usual
        key = tuple(sorted(network._canonical.node_position[list(nodes)].tolist()))
        if found.setdefault(key, failure) is not failure and found[key] != failure:
            raise InputError(f"the candidate {given[0]} - {given[1]} has two values of q; keep one")
    if not found:
        raise InputError("the list of candidates is empty; fill it or leave it out")
    return np.array(sorted(found), np.int32), np.array([found[key] for key in sorted(found)])

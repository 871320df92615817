"""`cuts`: the likeliest ways in which a network fails."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from netrel._api.estimation import estimate
from netrel._api.part_names import part_name
from netrel._common import values
from netrel._core.cuts.terms import BY_CUTS
from netrel._core.ranking import Parts, first_order, likeliest_sets
from netrel._problem.building import build_problem
from netrel._problem.capabilities import ROUTES
from netrel._problem.problem import Problem
from netrel._running.background import run_interruptibly
from netrel._tables.table import Table, Tabular
from netrel.errors import InputError
from netrel.measures import Measure
from netrel.network import Network
from netrel.results import Result, json_ready

DEFAULT_TOP = 20

_LISTS = BY_CUTS | ROUTES


@dataclass(frozen=True)
class Cut:
    """Parts whose joint failure causes a loss, though that of no fewer of them does.

    `parts` names them by their nodes' ids, and `labels` for people. `share` is `probability` times
    the loss that the cut causes, over the mean loss. Cuts overlap, so shares can add up to over 1.
    """

    parts: tuple[str, ...]
    labels: tuple[str, ...]
    links: tuple[int, ...]  # positions in `Network.links`
    nodes: tuple[int, ...]  # and in `Network.nodes`
    probability: float
    share: float
    groups: tuple[int, ...] = ()  # positions in `Network.risk_groups`


@dataclass(frozen=True)
class CutList(Tabular):
    """The likeliest minimal cuts, with the run that their shares refer to.

    `is_complete` says that no cut is left out that is likelier than one listed.

    `first_order` is the loss as Burtin and Pittel give it: the sum over all the cuts of the fewest
    parts, which number `smallest_size`. Both are None if no cut can fail, if it underflows, and for
    supply, risk groups, one-way links, capacities and hop limits. Where those cuts are too many to
    list it is sampled: `first_order_error` is its standard error, or None if it is a lower limit.
    """

    result: Result
    cuts: tuple[Cut, ...]
    is_complete: bool
    smallest_size: int | None
    first_order: float | None
    first_order_error: float | None = None

    def table(self) -> Table:
        """Return the cuts as a table."""
        rows = [(cut.probability, cut.share, "; ".join(cut.labels)) for cut in self.cuts]
        notes = [] if self.is_complete else ["a likelier cut may be missing"]
        return Table(("probability", "share", "parts"), rows, notes=notes)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `--json` prints."""
        cuts = [
            {name: getattr(x, name) for name in ("parts", "probability", "share")}
            for x in self.cuts
        ]
        facts = {"cuts_complete": self.is_complete, "smallest_cut_size": self.smallest_size}
        first = {"first_order": self.first_order, "first_order_error": self.first_order_error}
        return self.result.to_dict() | dict(json_ready(facts | first | {"cuts": cuts}))


def cuts(
    network: Network, measure: Measure | None = None, *, top: int = DEFAULT_TOP, **settings: Any
) -> CutList:
    """List the `top` likeliest minimal cuts, the likeliest first. Failures are independent.

    The loss that their shares refer to is a stored run of `estimate`, which takes the `settings`.

    >>> import netrel
    >>> net = netrel.read_network("two-bridges", link_failure=1e-3)
    >>> netrel.cuts(net, top=1, store=False).cuts[0].parts
    ('4 - 5',)
    """
    count = values.whole(top, "top", 1, 100_000)
    problem = build_problem(network, measure, settings.get("dependence"))
    check_has_cuts(problem)
    return cuts_behind(estimate(network, measure, **settings), network, problem, count)


def check_has_cuts(problem: Problem) -> None:
    if lacking := _LISTS.lacking(problem):
        raise InputError(f"cuts are not listed for {lacking}")
    if problem.question.is_conditional:
        raise InputError("cuts are not listed given a disconnected network; leave that out")


def cuts_behind(result: Result, network: Network, problem: Problem, count: int) -> CutList:
    ranked, smallest = run_interruptibly(
        lambda stop: (likeliest_sets(problem, count, stop), first_order(problem, stop))
    )
    listed = tuple(_cut(network, problem, result, *each) for each in ranked.cuts)
    return CutList(result, listed, ranked.is_complete, *(smallest or (None, None)))


def _cut(network: Network, problem: Problem, result: Result, parts: Parts, loss: float) -> Cut:
    order, own, first_node = network._canonical, len(network.ends), problem.link_count
    groups = tuple(x - own for x in parts if own <= x < first_node)
    links = tuple(sorted(int(order.link_order[x]) for x in parts if x < own))
    nodes = tuple(sorted(int(order.node_order[x - first_node]) for x in parts if x >= first_node))
    named = [
        (kind, x) for kind, xs in (("group", groups), ("link", links), ("node", nodes)) for x in xs
    ]
    probability = float(np.prod(problem.part_failure[list(parts)]))
    return Cut(
        tuple(part_name(network, *each) for each in named),
        tuple(part_name(network, *each, result._label) for each in named),
        links,
        nodes,
        probability,
        probability * loss / result.loss if result.loss else math.nan,
        groups,
    )

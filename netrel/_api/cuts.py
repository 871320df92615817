"""`cuts`: the likeliest ways in which a network fails."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from netrel._algorithms.cuts.decomposition import DECOMPOSES
from netrel._algorithms.cuts.ranking import first_order, likeliest_cuts
from netrel._api.estimation import estimate
from netrel._api.part_names import part_name
from netrel._common import values
from netrel._problem.problem import build_problem
from netrel._running.background import run_interruptibly
from netrel.errors import InputError
from netrel.measures import Measure
from netrel.network import Network
from netrel.results import Result, json_ready

DEFAULT_TOP = 20


@dataclass(frozen=True)
class Cut:
    """Links and nodes whose joint failure causes a loss, though that of no fewer of them does.

    `parts` names them by their nodes' ids, and `labels` for people. `share` is `probability` times
    the loss that the cut causes, over the mean loss. Cuts overlap, so shares can add up to over 1.
    """

    parts: tuple[str, ...]
    labels: tuple[str, ...]
    links: tuple[int, ...]  # positions in `Network.links`
    nodes: tuple[int, ...]  # and in `Network.nodes`
    probability: float
    share: float


@dataclass(frozen=True)
class CutList:
    """`is_complete` says that no cut is left out that is likelier than one listed.

    `first_order` is the loss as Burtin and Pittel give it: the sum over all the cuts of the fewest
    parts, which number `smallest_size`. Both are None if no cut can fail, or if it underflows.
    """

    result: Result
    cuts: tuple[Cut, ...]
    is_complete: bool
    smallest_size: int | None
    first_order: float | None

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `--json` prints."""
        cuts = [
            {name: getattr(x, name) for name in ("parts", "probability", "share")}
            for x in self.cuts
        ]
        facts = {"cuts_complete": self.is_complete, "smallest_cut_size": self.smallest_size}
        return self.result.to_dict() | dict(
            json_ready(facts | {"first_order": self.first_order, "cuts": cuts})
        )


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
    if lacking := DECOMPOSES.lacking(problem):
        raise InputError(f"cuts are not listed for {lacking}")
    if problem.question.is_conditional:
        raise InputError("cuts are not listed given a disconnected network; leave that out")
    result = estimate(network, measure, **settings)
    ranked, smallest = run_interruptibly(
        lambda stop: (likeliest_cuts(problem, count, stop), first_order(problem, stop))
    )
    order, links, listed = network._canonical, problem.link_count, []
    for parts, loss in ranked.cuts:
        own_links = tuple(sorted(int(order.link_order[x]) for x in parts if x < links))
        own_nodes = tuple(sorted(int(order.node_order[x - links]) for x in parts if x >= links))
        named = [*(("link", x) for x in own_links), *(("node", x) for x in own_nodes)]
        probability = float(np.prod(problem.part_failure[list(parts)]))
        listed.append(
            Cut(
                tuple(part_name(network, *each, labels=False) for each in named),
                tuple(part_name(network, *each) for each in named),
                own_links,
                own_nodes,
                probability,
                probability * loss / result.loss if result.loss else math.nan,
            )
        )
    return CutList(result, tuple(listed), ranked.is_complete, *(smallest or (None, None)))

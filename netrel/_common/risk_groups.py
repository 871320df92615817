"""`RiskGroup`: links and nodes that fail together."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from netrel._common import values


@dataclass(frozen=True, init=False)
class RiskGroup:
    """One more independent part, such as a duct, that takes its members down with it.

    `links` are positions in `Network.links`, and `nodes` are names. Groups may overlap.
    """

    name: str
    failure: float
    links: tuple[int, ...]
    nodes: tuple[str, ...]
    repair_hours: float | None

    def __init__(
        self,
        name: object,
        failure: float,
        *,
        links: Iterable[int] = (),
        nodes: Iterable[object] = (),
        repair_hours: float | None = None,
    ) -> None:
        name = values.node_name(name)
        what = f"risk group {name!r}"
        failure = values.probability(failure, f"the failure probability of {what}")
        if repair_hours is not None:
            repair_hours = values.positive(repair_hours, f"the repair time of {what}")
        positions = {values.whole(x, f"a link of {what}", 0) for x in values.items(links, "links")}
        vars(self).update(
            name=name,
            failure=failure,
            links=tuple(sorted(positions)),
            nodes=tuple(dict.fromkeys(map(values.node_name, values.items(nodes, "nodes")))),
            repair_hours=repair_hours,
        )

"""The maximum flow as a decision diagram: the least capacity of a cut, by a sweep."""

from __future__ import annotations

from netrel._algorithms.routes.variables import Link
from netrel._ext.routes.diagram import Diagrams, TooLarge
from netrel._problem.selection import Transport

WHOLE = 2**46  # the demand; a flow is a whole number, so that equal sums are equal
_WIDEST = 14


def maximum_flow(diagrams: Diagrams, links: list[Link], root: int, transport: Transport) -> int:
    """Up to `WHOLE`. The table has the best cut so far for each set of nodes on the root's side."""

    def units(amount: float) -> int:
        return round(min(amount / transport.total, 1.0) * WHOLE)

    def plus(one: int, other: int) -> int:
        return diagrams.sum(one, other, WHOLE, WHOLE)

    last = {node: at for at, link in enumerate(links) for node in (link.tail, link.head)}
    table, frontier = {frozenset([root]): diagrams.constant(0)}, {root}
    whole = diagrams.constant(WHOLE)
    for at, link in enumerate(links):
        for node in {link.tail, link.head} - frontier:
            frontier.add(node)
            served = diagrams.constant(units(transport.demand[node]))
            table |= {side | {node}: plus(best, served) for side, best in table.items()}
        capacity = diagrams.switch(link.variables, units(transport.capacity[link.number]), 0)
        for side, best in table.items():
            crosses = (link.tail in side) != (link.head in side)
            if crosses and (link.is_two_way or link.tail in side):
                table[side] = plus(best, capacity)
        leaving = {node for node in (link.tail, link.head) if last[node] == at} - {root}
        frontier -= leaving
        fewer: dict[frozenset[int], int] = {}
        for side, best in table.items():
            if best != whole:  # no such cut can matter
                fewer[side - leaving] = diagrams.least(fewer.get(side - leaving, best), best)
        table = fewer
        if len(table) > 2**_WIDEST:
            raise TooLarge
    return table.get(frozenset([root]), whole)

"""The maximum flow as a decision diagram, by the max-flow min-cut theorem.

The least capacity of a cut is found by dynamic programming along the link order. Its states are
*sides*: bit masks of the frontier's nodes that a cut leaves with the root.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Generator, Iterator
from functools import reduce
from itertools import product
from typing import NamedTuple

from netrel._algorithms.routes.variables import Link, Variables
from netrel._ext.routes.diagram import NEVER, Diagrams
from netrel._problem.selection import MOST_UNITS, Transport

_VISIT, _TEST = 12, 100  # what a side costs to list and to test, in steps of a diagram's operation


class _Step(NamedTuple):
    """One link, with the ways to place the ends that enter the frontier with it."""

    link: Link
    capacity: int
    choices: list[tuple[int, int]]  # the new ends put with the root, as a mask, and their demand
    leaving: int  # a mask of the ends that leave the frontier

    def branches(self, side: int) -> Iterator[tuple[int, int, bool]]:
        """Yield each next side, the demand that it adds to the cut, and whether the link is cut."""
        for joining, demand in self.choices:
            tail, head = ((side | joining) >> end & 1 for end in (self.link.tail, self.link.head))
            crosses = tail > head or (self.link.is_two_way and head > tail)
            yield (side | joining) & ~self.leaving, demand, crosses


def units_in(transport: Transport) -> int:
    """Return the total demand as a whole number. So are all flows, so that equal sums are equal."""
    return round(transport.total / unit) if (unit := transport.unit) else MOST_UNITS


def _steps(variables: Variables, root: int, transport: Transport) -> list[_Step]:
    whole = units_in(transport)

    def units(amount: float) -> int:
        return round(min(amount / transport.total, 1.0) * whole)

    def places(node: int) -> list[tuple[int, int]]:
        inside = 1 << node, 0 if node == root else units(transport.demand[node])
        if inside[1] == whole:
            return [(0, 0)]
        return [inside] if node in variables.settled else [(0, 0), inside]

    last = {end: at for at, link in enumerate(variables.links) for end in (link.tail, link.head)}
    steps, seen = [], set[int]()
    for at, link in enumerate(variables.links):
        ends = {link.tail, link.head}
        ways = product(*map(places, ends - seen))
        choices = [(sum(bit for bit, _ in way), sum(taken for _, taken in way)) for way in ways]
        leaving = sum(1 << end for end in ends if last[end] == at)
        steps.append(_Step(link, units(transport.capacity[link.number]), choices, leaving))
        seen |= ends
    return steps


def maximum_flow(diagrams: Diagrams, variables: Variables, root: int, transport: Transport) -> int:
    """Return the diagram of the maximum flow from the root, in the units of `units_in`.

    Going back through the links, `table` has for each side the least capacity that completes its
    cut.
    """
    steps, sides = _steps(variables, root, transport), [{0}]
    for step in steps:
        diagrams.charge(_VISIT * len(sides[-1]))
        sides.append({after for side in sides[-1] for after, _, _ in step.branches(side)})
    table, whole = {0: (nothing := diagrams.constant(0))}, units_in(transport)

    def plus(one: int, other: int) -> int:
        return one if other == nothing else diagrams.sum(one, other, whole)

    def best(step: _Step, side: int) -> int:
        carried = diagrams.switch(step.link.variables, diagrams.constant(step.capacity), nothing)
        cuts = [
            plus(plus(table[after], diagrams.constant(demand)), carried if crosses else nothing)
            for after, demand, crosses in step.branches(side)
        ]
        return reduce(diagrams.least, cuts)

    for step, before in zip(reversed(steps), reversed(sides[:-1]), strict=True):
        table = {side: best(step, side) for side in before}
    return table[0]


class _Test(NamedTuple):
    """The diagram of whether every completion of a cut can carry some flow.

    The same diagram holds for every flow in the range (low, high].
    """

    high: float
    low: float
    diagram: int


_Asking = Generator[tuple[int, int, int], _Test, _Test]


def carries(
    diagrams: Diagrams, variables: Variables, root: int, transport: Transport, flow: int
) -> int:
    """Return a diagram that is `NEVER` where `flow` can be carried, and 0 where it cannot.

    It is far smaller than the maximum flow's diagram, and twice as fast to make on a 5 by 5 grid.
    """
    steps = _steps(variables, root, transport)
    no, yes = diagrams.constant(0), diagrams.constant(NEVER)
    known: dict[tuple[int, int], list[_Test]] = {}

    def either(own: list[int], if_up: int, otherwise: int) -> int:
        if max(own) < min(diagrams.top(if_up), diagrams.top(otherwise)):
            return diagrams.switch(own, if_up, otherwise)
        return diagrams.most(otherwise, diagrams.least(diagrams.switch(own, yes, no), if_up))

    def test(at: int, side: int, flow: int) -> _Asking:
        if flow <= 0:
            return _Test(0, -math.inf, yes)
        if at == len(steps):
            return _Test(math.inf, 0, no)
        step, tests = steps[at], known.setdefault((at, side), [])
        place = bisect_left(tests, (flow,))
        if place < len(tests) and tests[place].low < flow:
            return tests[place]
        diagrams.charge(_TEST)
        high, low, diagram = math.inf, 0.0, yes
        for after, demand, crosses in step.branches(side):
            amounts = [demand + step.capacity] * crosses
            amounts += [demand] * (not crosses or bool(step.link.variables))
            found = []
            for amount in amounts:
                rest = yield at + 1, after, flow - amount
                high, low = min(high, rest.high + amount), max(low, rest.low + amount)
                found.append(rest.diagram)
            own = either(step.link.variables, *found) if len(found) > 1 else found[0]
            diagram = diagrams.least(diagram, own)
        tests.insert(place, _Test(high, low, diagram))
        return tests[place]

    waiting, answer = [test(0, 0, flow)], None  # a recursion too deep for Python's own stack
    while True:
        try:
            question = next(waiting[-1]) if answer is None else waiting[-1].send(answer)
            waiting.append(test(*question))
            answer = None
        except StopIteration as done:
            answer = done.value
            waiting.pop()
            if not waiting:
                return int(answer.diagram)

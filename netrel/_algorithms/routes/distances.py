"""Each target's distance from the root as a decision diagram, by eliminating nodes."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from functools import reduce

from netrel._algorithms.routes.variables import Link
from netrel._ext.routes.diagram import NEVER, Diagrams

Arcs = dict[int, dict[int, int]]  # by one end and then the other: the diagram of its length


def distances(
    diagrams: Diagrams, links: list[Link], root: int, targets: list[int], hops: int | None
) -> list[int]:
    """`NEVER` stands for any length that cannot be part of a path within `hops`.

    Without a limit every link has the length 0, so that only being reached counts.
    """
    step, limit = (0, 0) if hops is None else (1, hops)
    arcs = [(x.tail, x.head, x) for x in links] + [
        (x.head, x.tail, x) for x in links if x.is_two_way
    ]
    before = _fewest_hops([root], ((tail, head) for tail, head, _ in arcs))
    after = _fewest_hops(targets, ((head, tail) for tail, head, _ in arcs))
    never, leaving, entering = diagrams.constant(NEVER), Arcs(), Arcs()

    def room(tail: int, head: int) -> int:
        return limit - step * (before[tail] + after[head])

    def add(tail: int, head: int, length: int) -> None:
        if length != never:
            length = diagrams.least(leaving.setdefault(tail, {}).get(head, never), length)
            leaving[tail][head] = entering.setdefault(head, {})[tail] = length

    for tail, head, link in arcs:
        if head != root and tail in before and head in after and room(tail, head) >= step:
            add(tail, head, diagrams.switch(link.variables, step, NEVER))
    waiting, is_target, eliminated = set(entering), set(targets), []
    while waiting:  # targets go last, so that only they need their distances
        node = min(
            waiting,
            key=lambda x: (x in is_target, len(entering[x]) * len(leaving.get(x, ())), x),
        )
        waiting.remove(node)
        ins, outs = entering.pop(node), leaving.pop(node, {})
        for tail in ins:
            del leaving[tail][node]
        for head in outs:
            del entering[head][node]
            for tail in ins.keys() - {head}:
                if room(tail, head) >= 0:
                    add(tail, head, diagrams.sum(ins[tail], outs[head], room(tail, head), NEVER))
        eliminated += [(node, ins)] * (node in is_target)
    found = {root: diagrams.constant(0)}
    for node, ins in reversed(eliminated):
        ways = (diagrams.sum(found.get(x, never), ins[x], limit, NEVER) for x in ins)
        found[node] = reduce(diagrams.least, ways, never)
    return [found.get(target, never) for target in targets]


def _fewest_hops(starts: list[int], arcs: Iterable[tuple[int, int]]) -> dict[int, int]:
    onward: dict[int, list[int]] = {}
    for tail, head in arcs:
        onward.setdefault(tail, []).append(head)
    hops, queue = dict.fromkeys(starts, 0), deque(starts)
    while queue:
        for head in onward.get(node := queue.popleft(), ()):
            if head not in hops:
                hops[head] = hops[node] + 1
                queue.append(head)
    return hops

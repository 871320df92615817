"""Decision diagrams for whether the root reaches each target: 0 if it does, and else `NEVER`.

So `least` is a logical or, and `most` a logical and. With a hop limit the diagrams come from
Bellman-Ford rounds. Otherwise they come from eliminating nodes, as in Gaussian elimination, which
is 1.7 times as fast as those rounds on a 5 by 5 grid.
"""

from __future__ import annotations

from functools import reduce

from netrel._algorithms.routes.variables import Variables, fewest_hops
from netrel._ext.routes.diagram import NEVER, Diagrams

ByNode = dict[int, int]
Arcs = dict[int, ByNode]  # by one end and then the other: the diagram of a working arc

_VISIT = 2  # what a call from here costs, in steps of a diagram's operation


def reached(
    diagrams: Diagrams, variables: Variables, root: int, targets: list[int], hops: int | None
) -> list[int]:
    """Return the diagram of each target, for paths of at most `hops` links, or of any length."""
    links = variables.links
    arcs = [(x.tail, x.head, x) for x in links] + [
        (x.head, x.tail, x) for x in links if x.is_two_way
    ]
    before = fewest_hops([root], ((tail, head) for tail, head, _ in arcs))
    after = fewest_hops(targets, ((head, tail) for tail, head, _ in arcs))
    always, never, leaving = diagrams.constant(0), diagrams.constant(NEVER), Arcs()
    for tail, head, link in arcs:
        if head != root and tail in before and head in after:
            own = diagrams.switch(link.variables, always, never)
            others = leaving.setdefault(tail, {})
            others[head] = diagrams.least(others.get(head, never), own)
    if hops is None:
        found = _by_elimination(diagrams, leaving, root, set(targets), variables.upward)
    else:
        found = _by_hops(diagrams, leaving, root, {x: hops - left for x, left in after.items()})
    return [found.get(target, never) for target in targets]


def _by_hops(diagrams: Diagrams, leaving: Arcs, root: int, latest: ByNode) -> ByNode:
    """Return the diagram of each node that is reached, allowing one more link in each round.

    A node that is reached in more hops than its `latest` leads to no target in time.
    """
    never, hops = diagrams.constant(NEVER), 0
    found = {root: diagrams.constant(0)}
    changed = dict(found)
    while changed:
        hops, ahead = hops + 1, ByNode()
        for tail, start in changed.items():
            for head, arc in leaving.get(tail, {}).items():
                if hops <= latest[head]:
                    diagrams.charge(_VISIT)
                    so_far = ahead.get(head, found.get(head, never))
                    ahead[head] = diagrams.least(so_far, diagrams.most(start, arc))
        changed = {node: own for node, own in ahead.items() if own != found.get(node, never)}
        found |= changed
    return found


def _by_elimination(
    diagrams: Diagrams, leaving: Arcs, root: int, targets: set[int], order: list[int]
) -> ByNode:
    """Return the diagram of each target. This empties `leaving`.

    Each node of `order` in turn is replaced by arcs between its neighbours. Back substitution then
    gives the targets.
    """
    never, entering = diagrams.constant(NEVER), Arcs()
    for tail, outs in leaving.items():
        for head, arc in outs.items():
            entering.setdefault(head, {})[tail] = arc
    eliminated = []
    # The targets go last, so that only they need their diagrams.
    for node in sorted(filter(entering.__contains__, order), key=targets.__contains__):
        ins, outs = entering.pop(node), leaving.pop(node, {})
        diagrams.charge(_VISIT * len(ins) * len(outs))
        for tail in ins:
            del leaving[tail][node]
        for head in outs:
            del entering[head][node]
            for tail in ins.keys() - {head}:
                through = diagrams.most(ins[tail], outs[head])
                arc = diagrams.least(leaving[tail].get(head, never), through)
                leaving[tail][head] = entering[head][tail] = arc
        eliminated += [(node, ins)] * (node in targets)
    found = {root: diagrams.constant(0)}
    for node, ins in reversed(eliminated):
        ways = (diagrams.most(found.get(tail, never), ins[tail]) for tail in ins)
        found[node] = reduce(diagrams.least, ways, never)
    return found

"""Calibration cases, most too wide for a frontier sweep, whose losses follow from their build."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from netrel import Components, ConnectedPairs, Network, TwoPathPairs, Unreliability
from netrel.measures import Measure
from scripts.calibration import composed_truths as truths
from scripts.calibration.cases import Case, Draws
from scripts.calibration.composed_truths import Design, Link, Question, Site

WIDE = 22  # The nodes of a clique that no sweep can cross.
EVERY = ("two", "several", "all", "clusters", "pairs", "given", "components")


@dataclass(frozen=True)
class Layout:
    """`spots` are nodes to use as terminals, with the first and the last far apart."""

    design: Design
    spots: tuple[int, ...]


@dataclass(frozen=True)
class ComposedCase(Case):
    family: str = ""
    ask: str = ""
    layout: Layout | None = field(default=None, repr=False, compare=False)


Plan = tuple[str, Layout, Sequence[str]]


def clique(size: int, q: float, node_q: float = 0.0, sound: bool = False) -> Site:
    return Site((tuple(range(size)),), q, node_q, sound)


def bipartite(left: int, right: int, q: float) -> Site:
    return Site((tuple(range(left)), tuple(range(left, left + right))), q)


def regular(draws: Draws, q: float) -> Site:
    links = tuple((tail, head) for tail, head in draws.regular(8, 80).tolist())
    return Site((tuple(range(80)),), q, sound=True, drawn=links)


def placed(design: Design, site: Site) -> Site:
    """A copy on new nodes, which has yet to take its turn in the sweep."""
    names = design.nodes(len(site.nodes))
    sides = tuple(tuple(names[node] for node in side) for side in site.sides)
    return replace(site, sides=sides, drawn=tuple((names[a], names[b]) for a, b in site.drawn))


def mesh(
    sites: Sequence[Site],
    joins: Sequence[Link],
    q: float | Sequence[float],
    width: int = 1,
    length: int = 1,
    gateways: int = 4,
    gateway_q: float = 0.0,
) -> Layout:
    """Each join is `width` routes of `length` links; a site's routes take its gateways in turn."""
    design = Design()
    sites = [placed(design, site) for site in sites]
    turns = [itertools.cycle(site.nodes[:0:-1][:gateways]) for site in sites]
    failure = np.broadcast_to(q, len(joins)).tolist()
    for at, site in enumerate(sites):
        for join, join_q in zip(joins, failure, strict=True):
            for _ in range(width if max(join) == at else 0):
                ends = [next(turns[end]) for end in sorted(join)]
                design.path(*ends, join_q, length)
                design.failing |= dict.fromkeys(ends if gateway_q else (), gateway_q)
        # A sound site goes first: it merges its many gateways, which keeps the states few.
        design.sites.insert(0 if site.sound else len(design.sites), site)
    spots = [site.nodes[0] for site in sites]
    if len(spots) < 3:
        spots[1:1] = sites[0].nodes[1:3]
    return Layout(design, tuple(spots))


def chain(count: int) -> list[Link]:
    return list(itertools.pairwise(range(count)))


def ring(count: int) -> list[Link]:
    return [*chain(count), (0, count - 1)]


def ladder(rungs: int) -> list[Link]:
    rails = [(at, at + 2) for at in range(2 * rungs - 2)]
    return [*((2 * at, 2 * at + 1) for at in range(rungs)), *rails]


def theta(middles: int) -> list[Link]:
    return [(end, at) for at in range(1, middles + 1) for end in (0, middles + 1)]


def with_trees(layout: Layout, draws: Draws, size: int, low: float, high: float) -> Layout:
    """Hang a tree on each spot, and move the spot to its last leaf."""
    design, spots, tips = layout.design, [], []
    for root in layout.spots:
        stem, tree = root, Design(size=design.size)
        for q in draws.spread(low, high, size).tolist():
            (leaf,) = tree.nodes(1)
            tree.path(stem, leaf, q)
            stem = leaf if draws.random.random() < 0.5 else stem
        tips.append((root, tree.sites))
        spots.append(leaf)
        design = replace(design, size=tree.size)
    sites = list(design.sites)
    for root, links in tips:
        after = 1 + max(at for at, site in enumerate(sites) if root in site.nodes)
        sites[after:after] = links
    return Layout(replace(design, sites=sites), tuple(spots))


def _least(ask: str, size: int) -> int:
    return {"half": size // 2 + 1, "most": size - 2}[ask]


def _terminals(ask: str, spots: tuple[int, ...]) -> tuple[int, ...]:
    return (spots[0], spots[-1]) if ask == "two" else spots


def measure_of(layout: Layout, ask: str) -> Measure:
    if ask in ("two", "several", "spots-clusters"):
        most = 2 if ask == "spots-clusters" else 1
        return Unreliability(list(_terminals(ask, layout.spots)), max_clusters=most)
    if ask in ("half", "most"):
        return Unreliability(min_component=_least(ask, layout.design.size))
    return {
        "all": Unreliability(),
        "clusters": Unreliability(max_clusters=2),
        "pairs": ConnectedPairs(),
        "given": ConnectedPairs(given_disconnected=True),
        "components": Components(),
        "two-path": TwoPathPairs(),
        "two-path-given": TwoPathPairs(given_disconnected=True),
    }[ask]


def loss_of(layout: Layout, ask: str) -> float:
    design = layout.design
    if ask in ("two", "several", "spots-clusters"):
        question = Question("clusters", 2 if ask == "spots-clusters" else 1)
        return truths.swept(design, question, _terminals(ask, layout.spots))
    if ask in ("all", "clusters"):
        return truths.swept(design, Question("all", 2 if ask == "clusters" else 1))
    if ask in ("half", "most"):
        return truths.swept(design, Question("largest", _least(ask, design.size)))
    if ask == "given":  # A connected network has lost no pairs.
        return loss_of(layout, "pairs") / loss_of(layout, "all")
    if ask in ("pairs", "components"):
        return truths.swept(design, Question(ask), layout.spots[:1] if ask != "pairs" else ())
    if any(site.sound for site in design.sites):
        return truths.skeleton_two_path_loss(design, ask == "two-path-given")
    assert ask == "two-path"
    return truths.bridged_two_path_loss(design)


def shuffled(design: Design, draws: Draws) -> Network:
    """Nodes keep their names and change their positions."""
    ends = np.array([link for site in design.sites for link in site.links])
    failure = np.array([site.q for site in design.sites for _ in site.links])
    nodes, links = draws.random.permutation(design.size), draws.random.permutation(len(ends))
    return Network(
        nodes.tolist(),
        np.argsort(nodes)[ends[links]],
        link_failure=failure[links],
        node_failure=np.array(design.node_failure())[nodes],
    )


def clique_plans() -> Iterator[Plan]:
    site = partial(clique, WIDE)
    for q, asks in ((0.9, ("two", "all", "half")), (0.5, EVERY), (2e-5, ("two", "all"))):
        yield "clique", mesh([site(q)], [], 0), asks
    for q, join, width in ((0.3, 1e-4, 3), (0.01, 1e-8, 3), (0.6, 0.02, 2)):
        layout = mesh([site(q)] * 2, chain(2), join, width)
        yield "twin-cliques", layout, ("two", "all", "pairs", "components")
    for q, join in ((0.7, 0.05), (0.2, 1e-7)):
        layout = mesh([site(q)] * 3, chain(3), join, 2, gateways=1)
        yield "chain-of-cliques", layout, ("two", "all", "half", "most", "given")
    for count, q, join in ((4, 0.5, 1e-3), (6, 0.1, 1e-6)):
        yield "ring-of-cliques", mesh([site(q)] * count, ring(count), join), EVERY
    layout = mesh([site(0.3)] * 5, ring(5), 2e-3, 2)
    yield "double-ring-of-cliques", layout, ("two", "all", "clusters")
    yield "long-ring-of-cliques", mesh([site(0.4)] * 20, ring(20), 1e-4), ("two", "all", "pairs")
    for q, join in ((0.6, 0.1), (0.05, 1e-5)):
        layout = mesh([site(q)] * 6, ladder(3), join, gateways=2)
        yield "mesh-of-cliques", layout, ("two", "all", "spots-clusters", "components")
    layout = mesh([site(0.3)] * 6, theta(4), 1e-3, gateways=2)
    yield "parallel-cliques", layout, ("two", "several", "clusters", "pairs")
    for q, join in ((0.6, 1e-3), (0.2, 1e-6)):
        layout = mesh([bipartite(21, 21, q)] * 3, ring(3), join, gateways=1)
        yield "ring-of-bipartite", layout, ("all", "pairs") if q > 0.5 else ("two", "components")


def hidden_plans(draws: Draws) -> Iterator[Plan]:
    site = partial(clique, WIDE)
    for q, join, width, length in ((0.01, 1e-4, 12, 8), (0.2, 0.01, 10, 12), (1e-5, 1e-8, 12, 6)):
        layout = mesh([site(q)] * 2, chain(2), join, width, length, gateways=1)
        yield "routes-from-hubs", layout, ("two", "all", "pairs")
    for join, width, length in ((1e-4, 12, 8), (0.02, 16, 10), (1e-3, 5, 40)):
        layout = mesh([site(1e-3, sound=True)] * 2, chain(2), join, width, length, width)
        yield "many-routes", layout, ("two", "several")
    for q, join, weak in ((0.3, 1e-5, 1e-3), (0.02, 1e-8, 1e-6)):
        layout = mesh([site(q)] * 5, chain(5), [join, join, weak, join], 3, gateways=2)
        yield "far-weak-spot", layout, ("two", "all")
    for join, low, high in ((1e-3, 1e-5, 1e-3), (1e-5, 1e-8, 1e-7)):
        core = mesh([site(0.2)] * 4, ring(4), join, gateways=1)
        layout = with_trees(core, draws, 12, low, high)
        yield "access-trees", layout, ("two", "clusters", "pairs", "given", "components")
    core = mesh([site(0.1)] * 3, chain(3), 1e-4, 2, gateways=1)
    yield "leaves-hide-split", with_trees(core, draws, 2, 1e-6, 1e-5), ("pairs", "half", "most")


def node_plans() -> Iterator[Plan]:
    for q, gateway_q in ((0.4, 1e-2), (0.05, 1e-6)):
        layout = mesh([clique(WIDE, q)] * 4, ring(4), gateway_q / 10, gateway_q=gateway_q)
        yield "failing-gateways", layout, ("two", "several", "clusters", "pairs", "components")
    layout = mesh([clique(WIDE, 0.1)] * 2, chain(2), 1e-8, 3, gateway_q=1e-4)
    yield "failing-gateways", layout, ("two", "several")
    for q, node_q in ((0.5, 0.05), (0.1, 1e-3)):
        layout = mesh([clique(WIDE + 2, q, node_q)] * 2, chain(2), 1e-3, 2)
        layout.design.failing |= dict.fromkeys(_terminals("two", layout.spots), 0.0)
        yield "failing-sites", layout, ("two", "clusters", "components")


def sound_plans(draws: Draws) -> Iterator[Plan]:
    for count, join, width in ((2, 1e-3, 3), (4, 1e-4, 1), (3, 0.05, 2)):
        sites = [regular(draws, 1e-6) for _ in range(count)]
        layout = mesh(sites, ring(count) if count > 2 else chain(2), join, width)
        yield "regular-sites", layout, ("two", "half", "pairs", "two-path")
    for joins, join in ((ring(5), 1e-6), (ladder(3), 1e-3), (theta(3), 0.1)):
        sites = [clique(WIDE, 0.05, sound=True)] * (1 + int(np.max(joins)))
        yield "sound-cliques", mesh(sites, joins, join), ("two-path", "two-path-given")
    for qs in ((0.8,), (0.4, 0.5), (0.01, 0.02, 0.02)):
        layout = mesh([clique(WIDE, q) for q in qs], chain(len(qs)), 0.1)
        yield "bridged-cliques", layout, ("two-path",)


def narrow_plans(draws: Draws) -> Iterator[Plan]:
    for q, join in ((0.2, 0.02), (1e-3, 1e-6)):
        yield "ring-of-small-sites", mesh([clique(6, q)] * 16, ring(16), join), EVERY
    layout = mesh([bipartite(3, 5, 0.02)] * 14, chain(14), draws.spread(1e-5, 1e-2, 13), 2)
    yield "chain-of-small-sites", layout, ("two", "several", "all", "components")


def composed_cases(variant: int = 0) -> list[Case]:
    draws, counts, cases = Draws(variant), Counter(), []
    drawn = (hidden_plans, sound_plans, narrow_plans)
    plans = [*clique_plans(), *node_plans(), *(plan for plans in drawn for plan in plans(draws))]
    for family, layout, asks in plans:
        counts[family] += 1
        for ask in asks:
            name, answer = f"{family}-{ask}-{counts[family]}", partial(loss_of, layout, ask)
            network, measure = shuffled(layout.design, draws), measure_of(layout, ask)
            cases.append(ComposedCase(name, network, measure, answer, None, family, ask, layout))
    return cases


def is_wide(case: Case) -> bool:
    if not isinstance(case, ComposedCase) or case.layout is None:
        return False
    return any(len(site.nodes) >= WIDE for site in case.layout.design.sites)


def curve_truth(case: Case, time: float) -> float | None:
    """The loss with every q raised to `time` > 0, or None where it is not known to 1e-6."""
    if not isinstance(case, ComposedCase) or case.layout is None:
        return None
    try:
        return loss_of(replace(case.layout, design=case.layout.design.at(time)), case.ask)
    except truths.NeglectedTooMuch:
        return None

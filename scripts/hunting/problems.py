"""From a seed to a wide network, a question about it, and the true answers."""

import itertools
import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import netrel
from netrel import EachPair, Network, RiskGroup, Supply, Unreliability
from netrel.measures import Measure
from scripts.calibration import composed
from scripts.calibration.cases import Draws
from scripts.calibration.composed_truths import Design, NeglectedTooMuch, TooManyStates
from scripts.hunting import pieces as p
from scripts.hunting.drawing import MOST_Q, Drawer

# By the name of a series, and a position in it or the nodes of a row.
Entries = dict[tuple[str, int | frozenset[str]], float]
# Gives the loss, and then the rows of any table, for the q of each family.
Truth = Callable[[Sequence[float]], list[float]]

# Each with how often it is asked.
OF_SOME_NODES = {"two": 6, "several": 1, "clusters": 1, "supply": 2, "each-pair": 1}
OF_ROUTES = {"hops": 1, "flow": 1, "shortfall": 1}
OF_ALL_NODES = {"all": 1, "pairs": 0.6, "given": 0.3, "components": 0.6, "half": 0.5}
OF_ALL_NODES |= {"two-path": 0.3, "two-path-given": 0.2}
QUESTIONS = OF_SOME_NODES | OF_ROUTES | OF_ALL_NODES

_SKELETONS = ([(0, 1), (1, 2), (0, 2)], [(0, 1), (1, 2), (2, 3), (0, 3), (1, 3)])
_MOST_LINKS, _FEWEST_LINKS, _AMPLE = 5000, 150, 1e6
_STEP, _LEAST_CRITICALITY = 1e-3, 1e-5  # below that, a difference has too few digits


@dataclass(frozen=True)
class Generated:
    """`settings` are further keywords of `estimate`. `entries` are true values of its series."""

    seed: int
    traits: tuple[str, ...]  # the question first
    network: Network
    measure: Measure
    loss: float
    settings: dict[str, Any] = field(default_factory=dict)
    entries: Entries = field(default_factory=dict)


def traits_of(pick: random.Random) -> tuple[str, ...]:
    """Draw a question, and what else the problem has or wants."""
    [question] = pick.choices(list(QUESTIONS), list(QUESTIONS.values()))
    is_plain = question not in OF_ALL_NODES
    chances = {
        "failing nodes": 0.5 * (question not in ("given", "two-path", "two-path-given")),
        "risk groups": 0.15 * is_plain * (question != "clusters"),
        "one-way": 0.15 * (question in ("two", "hops", "flow", "shortfall")),
        "many terminals": 0.4 * (question == "several"),
        pick.choice(["sensitivities", "frequency"]): 0.3 * is_plain,
    }
    return question, *(name for name, chance in chances.items() if pick.random() < chance)


def generate(seed: int) -> Generated:
    """Return the problem of a seed. Its network is drawn again until it fits the traits."""
    traits = traits_of(pick := random.Random(seed))
    while True:
        try:
            if found := _attempt(seed, traits, pick):
                return found
        except (NeglectedTooMuch, TooManyStates):
            continue


def _attempt(seed: int, traits: tuple[str, ...], pick: random.Random) -> Generated | None:
    if (question := traits[0]).startswith("two-path"):
        return _of_two_paths(seed, traits, pick)
    algebra = {"hops": p.HOPS, "flow": p.FLOW, "shortfall": p.FLOW}.get(question, p.REACH)
    flags = "failing nodes" in traits, "one-way" in traits, question in OF_ALL_NODES
    draw, target = Drawer(pick, algebra, *flags), 10 ** -(60 ** pick.uniform(0.1, 1))
    if "risk groups" in traits:
        shares = [pick.choice([1, 0.5, 0.25]) for _ in range(pick.randint(1, 4))]
        draw.groups = [draw.family(draw.about(target**share)) for share in shares]
    size = pick.choice([3, 5, 8] if question in OF_ALL_NODES else [3, 6, 12, 24])
    skeleton = (
        [(0, 1)] if question in ("two", *OF_ROUTES, *OF_ALL_NODES) else pick.choice(_SKELETONS)
    )
    each = target ** (1 / min(len(skeleton), 2))
    sides = draw.several(len(skeleton), each, max(size, len(skeleton)))
    net = p.Builder()
    ends = net.add(1 + int(np.max(skeleton)))
    for side, poles in zip(sides, skeleton, strict=True):
        side.build(net, draw.q, *poles)
    leaves, family = _leaves(net, draw, target) if "many terminals" in traits else ([], 0)
    if not _FEWEST_LINKS <= len(net.links) <= _MOST_LINKS or set(draw.groups) - set(
        net.group_links
    ):
        return None
    hours = [10 ** pick.uniform(-2, 3) for _ in draw.q]
    network, node_families, link_families = _network(net, draw, hours, pick)
    if question in OF_ALL_NODES:
        failing = {node: draw.q[family] for node, family in enumerate(net.nodes)}
        sites = sorted(net.sites, key=lambda site: not site.sound)
        poles = {x for x in failing if sum(x in site.nodes for site in sites) > 1} | set(ends)
        design = Design(sites, {x: failing[x] for x in poles}, len(net.nodes))
        if len(poles) > (
            6 if question == "half" else 12
        ):  # whose partitions would take minutes to go through
            return None
        design.most_states = p.MOST_STATES if question == "half" else math.inf
        layout = composed.Layout(design, tuple(ends))
        loss = composed.loss_of(layout, question)
        measure = composed.measure_of(layout, question)
        return Generated(seed, traits, network, measure, loss) if loss > 1e-200 else None
    if question in OF_ROUTES:
        measure, given_groups = _route(question, sides[0], draw)
    else:
        measure, given_groups = _on_skeleton(question, skeleton, sides, draw)
    truth = _over_groups(given_groups, draw.groups)
    if leaves:
        measure, truth = Unreliability([*ends, *leaves]), _with_leaves(truth, len(leaves), family)
    loss, *rows = truth(draw.q)
    neglected = sum(x.site(draw.q, range(x.size)).split_bound() for x in draw.expanders)
    if not min(loss, *rows, 1) > 1e-200 or 1e5 * _AMPLE ** (
        question == "shortfall"
    ) * neglected > min([loss, *rows]):
        return None
    name = "load_unreliability" if question == "supply" else "pair_unreliability"
    keys = (
        itertools.combinations(map(str, ends), 2) if question == "each-pair" else map(str, ends[1:])
    )
    entries = {(name, frozenset(key)): row for key, row in zip(keys, rows, strict=False)}
    settings = {}
    if "frequency" in traits:
        rates = [8760 / each for each in hours]
        used = {*node_families, *link_families, *draw.groups} - {0}
        if any(draw.q[x] > MOST_Q for x in used):  # the truth knows nothing of the ties of strands
            return None
        outages = sum(rates[x] * _criticality(truth, draw.q, x) for x in used)
        if outages < 1e-7 * loss * max(rates):
            return None
        entries["outages_per_year", 0], settings = outages, {"frequency": True}
    if "sensitivities" in traits:
        settings = {"options": {"sensitivities": True}}
        for family in pick.sample(sorted(draw.alike), min(len(draw.alike), 8)):
            if (total := _criticality(truth, draw.q, family)) > _LEAST_CRITICALITY * loss:
                axes = {"node": node_families, "link": link_families, "group": draw.groups}
                own = [
                    (axis, at)
                    for axis, xs in axes.items()
                    for at, x in enumerate(xs)
                    if x == family
                ]
                for axis, at in own[:2]:
                    entries[f"{axis}_sensitivity", at] = total / len(own) / draw.q[family]
    return Generated(seed, traits, network, measure, loss, settings, entries)


def _of_two_paths(seed: int, traits: tuple[str, ...], pick: random.Random) -> Generated:
    """The laws of the pieces do not count paths, so this is a ring of expanders with chords."""
    draws, count = Draws(pick.randrange(10**9)), pick.randint(3, 6)
    joins = composed.ring(count) + [tuple(pick.sample(range(count), 2)) for _ in range(count // 2)]
    sites = [composed.regular(draws, 10 ** pick.uniform(-9, -6)) for _ in range(count)]
    scale = pick.uniform(0.3, 6)
    layout = composed.mesh(sites, joins, [10 ** -(scale + pick.random()) for _ in joins])
    network, measure = composed.shuffled(layout.design, draws), composed.measure_of(layout, *traits)
    return Generated(seed, traits, network, measure, composed.loss_of(layout, *traits))


def _leaves(net: p.Builder, draw: Drawer, target: float) -> tuple[list[int], int]:
    """Add terminals that each hang by three links on an expander at node 0. Return their family."""
    count, hub = draw.random.choice([20, 400]), draw.expander(target).add(net, draw.q)
    leaves, family = net.add(count), draw.family((draw.about(target) / count) ** (1 / 3))
    net.join([(0, hub[0])], 0)
    if len(net.links) % 2:  # a link that is nearly always down keeps them in the others' block
        net.join([(1, hub[1])], draw.tie())
    net.join(((leaf, x) for leaf in leaves for x in draw.random.sample(hub, 3)), family)
    return leaves, family


def _with_leaves(others: Truth, count: int, family: int) -> Truth:
    def truth(q: Sequence[float]) -> list[float]:
        [loss] = others(q)
        return [loss - (1 - loss) * math.expm1(count * math.log1p(-(q[family] ** 3)))]

    return truth


def _network(
    net: p.Builder, draw: Drawer, hours: Sequence[float], pick: random.Random
) -> tuple[Network, list[int], list[int]]:
    """Return the network with its nodes and links shuffled, and the family of each."""
    nodes, order = (pick.sample(range(len(x)), len(x)) for x in (net.nodes, net.links))
    tails, heads, families, capacity, one_way = np.array([net.links[at] for at in order]).T
    links, own = families.astype(int), np.array(net.nodes)[nodes]
    q, times, place = np.array(draw.q), np.array(hours), np.argsort(order)
    groups = [
        RiskGroup(
            f"duct {at}", q[x], links=place[net.group_links[x]].tolist(), repair_hours=times[x]
        )
        for at, x in enumerate(draw.groups)
    ]
    network = netrel.Network(
        nodes,
        np.argsort(nodes)[np.column_stack((tails, heads)).astype(int)],
        link_failure=q[links],
        node_failure=q[own],
        repair_hours=times[links],
        node_repair_hours=times[own],
        risk_groups=groups,
        one_way=one_way > 0 if draw.one_way else None,
        capacity=capacity.clip(max=_AMPLE) if draw.algebra is p.FLOW else None,
    )
    return network, own.tolist(), links.tolist()


def _route(question: str, piece: p.Piece, draw: Drawer) -> tuple[Measure, Truth]:
    """The limit or the demand lies at, or just beside, one of the values that can occur."""
    law = piece.law([0.0 if at in draw.groups else q for at, q in enumerate(draw.q)], draw.algebra)
    values = sorted(x for x in law if 0 < x < math.inf)
    if question == "hops":
        limit = int(values[0] + draw.random.choice([0, 1, 2, 4, 8]))
        measure: Measure = Unreliability([1], sources=[0], max_hops=limit)
        return measure, lambda q: [
            sum(x for hops, x in piece.law(q, p.HOPS).items() if hops > limit)
        ]
    demand = draw.random.choice(values[:3] or [100]) * draw.random.choice([0.7, 1, 1.00001, 1.3])
    intact = max(piece.law([0.0] * len(draw.q), p.FLOW))

    def truth(q: Sequence[float]) -> list[float]:
        law = piece.law(q, p.FLOW).items()
        if question == "flow":
            return [sum(x for flow, x in law if flow < demand)]
        return [
            sum(x * (min(demand, intact) - flow) for flow, x in law if flow < min(demand, intact))
        ]

    if question == "flow":
        return Unreliability([1], sources=[0], min_flow=demand), truth
    return Supply([0], [1], {1: demand}, capacities=True), truth


def _on_skeleton(
    question: str, skeleton: Sequence[tuple[int, int]], sides: Sequence[p.Piece], draw: Drawer
) -> tuple[Measure, Truth]:
    nodes = list(range(1 + int(np.max(skeleton))))
    pairs = list(itertools.combinations(nodes, 2)) if question == "each-pair" else []
    weights = [1.0] * len(pairs)
    if question == "supply":
        pairs = [(0, node) for node in nodes[1:]]
        weights = [10 ** draw.random.uniform(0, 4) for _ in pairs]
    measure = {
        "clusters": lambda: Unreliability(nodes, max_clusters=2),
        "supply": lambda: Supply([0], nodes[1:], dict(zip(nodes[1:], weights, strict=True))),
        "each-pair": lambda: EachPair(pairs=pairs),
    }.get(
        question, lambda: Unreliability([1], sources=[0]) if draw.one_way else Unreliability(nodes)
    )()

    def truth(q: Sequence[float]) -> list[float]:
        total = np.zeros(1 + len(pairs))
        for state in itertools.product(*(side.law(q, p.REACH).items() for side in sides)):
            labels = nodes
            for (one, other), (is_up, _) in zip(skeleton, state, strict=True):
                labels = [labels[other] if is_up and x == labels[one] else x for x in labels]
            rows = [labels[one] != labels[other] for one, other in pairs]
            loss = (
                np.dot(rows, weights) if pairs else len(set(labels)) > 1 + (question == "clusters")
            )
            total += math.prod(chance for _, chance in state) * np.array([loss, *rows], float)
        return list(total)

    return measure, truth


def _over_groups(given: Truth, groups: Sequence[int]) -> Truth:
    """Return the mean over the states of the risk groups."""

    def truth(q: Sequence[float]) -> list[float]:
        total: Any = 0.0
        for downs in itertools.product((0.0, 1.0), repeat=len(groups)):
            state = dict(zip(groups, downs, strict=True))
            chance = math.prod(q[x] if down else 1 - q[x] for x, down in state.items())
            total = total + chance * np.array(given([state.get(at, x) for at, x in enumerate(q)]))
        return list(total)

    return truth


def _criticality(truth: Truth, q: Sequence[float], family: int) -> float:
    """Return the sum over a family's parts of q times the sensitivity, by a central difference."""
    low, high = ([*q[:family], q[family] * (1 + x), *q[family + 1 :]] for x in (-_STEP, _STEP))
    return (truth(high)[0] - truth(low)[0]) / (2 * _STEP)

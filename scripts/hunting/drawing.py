"""Draws nested pieces at random, so that their failures are of like size and all matter."""

import math
import random
from dataclasses import dataclass, field

from scripts.hunting import pieces as p

LEAST_Q, MOST_Q = 1e-9, 0.5


@dataclass
class Drawer:
    """`q` has that of each family so far. The flags say what the network may hold."""

    random: random.Random
    algebra: p.Algebra = p.REACH
    nodes_fail: bool = False
    one_way: bool = False
    counts_nodes: bool = False  # whether the question is about all nodes
    q: list[float] = field(default_factory=lambda: [0.0])
    groups: list[int] = field(default_factory=list)
    expanders: list[p.Expander] = field(default_factory=list)
    alike: set[int] = field(default_factory=set)  # the families whose parts matter equally

    def family(self, q: float, is_alike: bool = True) -> int:
        self.q.append(min(max(q, LEAST_Q), MOST_Q))
        self.alike |= {len(self.q) - 1} if is_alike else set()
        return len(self.q) - 1

    def tie(self) -> int:
        """Return a family of links that are so seldom up that the truth may ignore them."""
        self.q.append(1 - LEAST_Q)
        return len(self.q) - 1

    def about(self, target: float) -> float:
        return min(target * 3 ** self.random.uniform(-1, 1), MOST_Q)

    def joint(self, target: float) -> int:
        may_fail = self.nodes_fail and target > LEAST_Q and self.random.random() < 0.4
        return self.family(self.about(target)) if may_fail else 0

    def piece(self, target: float, size: int) -> p.Piece:
        """Return a piece of at most `size` simple ones that fails with about this probability."""
        kinds = [self.series] * 3 + [self.parallel] * 4 + [self.bridge] * 2 * (size >= 5)
        if not self.one_way and self.algebra is not p.HOPS and size >= 4:
            # The law of a joint knows only whether its sides work, and not what they carry.
            kinds += [self.three_node_joint] * (self.algebra is p.REACH) + [self.hubs]
        if size < 2:
            kinds = [self.clique] * 4 + [self.fat_link] * (1 + 3 * (self.algebra is p.FLOW))
            kinds += [self.stages] * 2 * (self.one_way or self.nodes_fail) * (not self.counts_nodes)
            if not (self.one_way or self.counts_nodes) and self.random.random() < 0.004:
                kinds = [self.strands]
        found = self.random.choice(kinds)(target, size)
        if self.groups and self.random.random() < 0.25:
            return p.InDuct(found, self.random.choice(self.groups))
        return found

    def several(self, count: int, target: float, size: int) -> list[p.Piece]:
        """Half the time they have the same target, as the branches of a built network would."""
        is_even = self.random.random() < 0.5
        return [
            self.piece(target if is_even else self.about(target), size // count)
            for _ in range(count)
        ]

    def series(self, target: float, size: int) -> p.Piece:
        count = self.random.randint(2, min(size, 6))
        joints = [self.joint(target / count) for _ in range(count - 1)]
        return p.Series(self.several(count, target / count, size), joints)

    def parallel(self, target: float, size: int) -> p.Piece:
        count = self.random.randint(2, min(size, 6))
        return p.Parallel(self.several(count, target ** (1 / count), size))

    def bridge(self, target: float, size: int) -> p.Piece:
        each = math.sqrt(target / 2)
        sides = self.several(5, each, size)
        if self.one_way:
            sides[2] = self.fat_link(each, 1, one_way=True)
        return p.Bridge(sides, [self.joint(each), self.joint(each)], self.one_way)

    def three_node_joint(self, target: float, size: int) -> p.Piece:
        count, sides = self.random.randint(1, 3), self.random.randint(0, 2)
        each = target ** (1 / (count + (sides == 2)))
        cliques = [self.clique(each, 1) for _ in range(count)]
        return p.Joint(
            cliques, self.several(sides, each, max(size - count, sides)) if sides else []
        )

    def hubs(self, target: float, size: int) -> p.Piece:
        count = self.random.randint(2, min(size, 10))
        return self.between_hubs(self.several(count, target ** (1 / count), 2 * size), target)

    def between_hubs(self, middle: list[p.Piece], target: float) -> p.Piece:
        """The poles have fat links to the hubs, and the branches run between the hubs."""
        ends = [
            [self.fat_link(self.about(target / 3) ** (1 / 3), 1) for _ in range(3)] for _ in "ab"
        ]
        hubs = [self.expander(target) for _ in "ab"]
        return p.Hubs([ends[0], middle, ends[1]], hubs)

    def expander(self, target: float) -> p.Expander:
        size, degree = self.random.choice([30, 60]), self.random.choice([8, 12])
        q = (1e-9 * target / math.comb(size * degree // 2, degree)) ** (1 / degree)
        if self.random.random() < 0.15:  # a dense site of poor links
            size, degree, q = 45, 44, (1e-9 * target / 45) ** (1 / 44)
        self.expanders.append(
            p.Expander(size, degree, self.family(q, False), self.random.randrange(10**6))
        )
        return self.expanders[-1]

    def clique(self, target: float, size: int) -> p.Clique:
        inner = self.random.choice([2, 3, 6, 9, 11, 13, 13, 16, 20])
        q = (target / 2) ** (1 / (inner + 1))
        share = self.random.choice([0, 0.1, 0.5, 0.9]) * self.nodes_fail
        nodes = self.family(q * share) if share else 0
        return p.Clique(inner, self.family(q * (1 - share), False), nodes, self.one_way)

    def stages(self, target: float, size: int) -> p.Piece:
        count, width = self.random.randint(2, 5), self.random.choice([3, 6, 10, 13])
        widths = [width + self.random.choice([0, 0, 0, 2]) for _ in range(count)]
        chances = [(target / count) ** (1 / each) for each in widths]
        nodes = [self.family(q / (1 + self.one_way)) * self.nodes_fail for q in chances]
        links = self.family(chances[0] / 2, False) if self.one_way else 0
        return p.Stages(widths, links, nodes, self.one_way)

    def strands(self, target: float, size: int) -> p.Piece:
        """Return paths with weak ties, side by side or between hubs."""
        count, length = self.random.choice([8, 16, 24]), self.random.choice([4, 10])
        paths = p.paths(count, length, self.family(target ** (1 / count) / length))
        is_plain = self.algebra is p.HOPS or self.random.random() < 0.5
        piece = p.Parallel(paths) if is_plain else self.between_hubs(paths, target)
        return p.Tied(piece, 20 * count, self.tie())

    def fat_link(self, target: float, size: int, one_way: bool | None = None) -> p.Piece:
        count = max(self.random.randint(1, 4), min(math.ceil(math.log(target, LEAST_Q)), 12))
        capacity = self.random.choice([40, 100, 100, 1000]) if self.algebra is p.FLOW else math.inf
        one_way = self.one_way if one_way is None else one_way
        return p.FatLink(count, self.family(target ** (1 / count)), capacity, one_way)

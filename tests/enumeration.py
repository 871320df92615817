"""Every state of a small network with sources and risk groups, by code that shares nothing."""

import itertools
import math
import random

import numpy as np

from netrel import Network, RiskGroup


def random_network(seed, *, nodes_fail=False, groups=0, levels=(0.3, 0.1, 0.02), size=(6, 9)):
    """Parallel links, loops, isolated nodes and certain parts all turn up."""
    pick = random.Random(seed)
    count = pick.randint(3, size[0])
    ends = [(at, pick.randrange(at)) for at in range(1, count) if pick.random() < 0.95]
    ends += [(pick.randrange(count), pick.randrange(count)) for _ in range(size[1] - count)]
    pick.shuffle(ends)
    names = pick.sample(range(1, 30), count)

    def chance():
        return pick.choice([0.0, 1.0]) if pick.random() < 0.1 else pick.choice(levels)

    failing = pick.sample(range(count), 3 * nodes_fail)
    return Network(
        names,
        ends,
        link_failure=[chance() for _ in ends],
        node_failure=[chance() * (node in failing) for node in range(count)],
        repair_hours=[pick.choice([2, 10, 50]) for _ in ends],
        node_repair_hours=5,
        risk_groups=[
            RiskGroup(
                f"g{number}",
                chance(),
                links=pick.sample(range(len(ends)), pick.randint(1, 3)),
                nodes=pick.sample(names, pick.random() < 0.4),
                repair_hours=20,
            )
            for number in range(groups)
        ],
    )


class States:
    """The parts are the links, the risk groups and then the nodes, in the network's order."""

    def __init__(self, network):
        self.network = network
        groups = [group.failure for group in network.risk_groups]
        self.failure = np.concatenate((network.link_failure, groups, network.node_failure))
        self.first_node = len(network.ends) + len(groups)
        self.free = np.flatnonzero(
            (np.arange(len(self.failure)) < self.first_node) | (self.failure > 0)
        )
        self.down = np.zeros((2 ** len(self.free), len(self.failure)), bool)
        self.down[:, self.free] = list(itertools.product((False, True), repeat=len(self.free)))
        self.factors = np.where(self.down, self.failure, 1 - self.failure)
        self.chances = self.factors.prod(axis=1)
        self.labels, self.link_down, self.node_down = self._components()

    def _components(self):
        network = self.network
        links, nodes = (
            self.down[:, : len(network.ends)].copy(),
            self.down[:, self.first_node :].copy(),
        )
        for part, group in enumerate(network.risk_groups, len(network.ends)):
            links[:, list(group.links)] |= self.down[:, [part]]
            nodes[:, [network.nodes.index(x) for x in group.nodes]] |= self.down[:, [part]]
        labels = np.tile(np.arange(len(network.nodes)), (len(self.down), 1))
        for link, (one, other) in enumerate(network.ends):
            works = ~(links[:, link] | nodes[:, one] | nodes[:, other])
            labels = np.where(
                works[:, None] & (labels == labels[:, [one]]), labels[:, [other]], labels
            )
        return labels, links, nodes

    def apart(self, one, other):
        one, other = (self.network.nodes.index(str(node)) for node in (one, other))
        return self.labels[:, one] != self.labels[:, other]

    def cut_off(self, load, sources):
        fed = [
            ~self.apart(load, source) & ~self.node_down[:, self.network.nodes.index(str(source))]
            for source in sources
        ]
        return ~np.any(fed, axis=0)

    def parted(self, terminals):
        return np.any([self.apart(terminals[0], node) for node in terminals[1:]], axis=0)

    def mean(self, losses):
        return math.fsum(self.chances * losses)

    def slope(self, losses, part):
        """The loss with a free part down, less that with it up."""
        is_down = self.down[:, part]
        others = np.delete(self.factors[is_down], part, axis=1).prod(axis=1)
        return math.fsum(others * (1.0 * losses[is_down] - losses[~is_down]))

    def outages_per_year(self, losses):
        network = self.network
        groups = [group.repair_hours for group in network.risk_groups]
        hours = np.concatenate((network.repair_hours, groups, network.node_repair_hours))
        return math.fsum(
            self.failure[part] * self.slope(losses, part) * 8760 / hours[part]
            for part in self.free
            if self.failure[part] < 1
        )

    def part_of(self, kind, position):
        return (
            position + {"link": 0, "group": len(self.network.ends), "node": self.first_node}[kind]
        )

    def minimal_sets(self, losses):
        """Those that add to the loss of the parts that are always down, each with what it adds."""
        possible = np.all(self.factors > 0, axis=1)
        varies = (self.failure > 0) & (self.failure < 1)
        least = losses[possible].min()
        found = {
            frozenset(np.flatnonzero(down & varies).tolist()): float(loss - 1.0 * least)
            for down, loss in zip(self.down[possible], losses[possible], strict=True)
            if loss > least
        }
        return {x: loss for x, loss in found.items() if all(x - {part} not in found for part in x)}

"""Every state of a small network with sources and risk groups, by code that shares nothing."""

import math
import random

import numpy as np
from scipy import special, stats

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


def one_factor_matrix(loadings):
    matrix = np.outer(loadings, loadings)
    np.fill_diagonal(matrix, 1)
    return matrix


def _bits(count):
    """Every vector of that many truth values, the last one changing fastest."""
    return (np.arange(2**count)[:, None] >> np.arange(count)[::-1]) % 2 == 1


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
        self.down[:, self.free] = _bits(len(self.free))
        self.factors = np.where(self.down, self.failure, 1 - self.failure)
        self.chances = self.factors.prod(axis=1)
        self.link_down, self.node_down = self._effects()
        self.works = ~(self.link_down | self.node_down[:, network.ends].any(axis=2))
        self.labels = self._labels(self.works)

    def _effects(self):
        """The links and the nodes that are down in each state, by themselves or by a group."""
        network = self.network
        links, nodes = (
            self.down[:, : len(network.ends)].copy(),
            self.down[:, self.first_node :].copy(),
        )
        for part, group in enumerate(network.risk_groups, len(network.ends)):
            links[:, list(group.links)] |= self.down[:, [part]]
            nodes[:, [network.nodes.index(x) for x in group.nodes]] |= self.down[:, [part]]
        return links, nodes

    def _labels(self, works):
        """Nodes have the same label in a state if its working links join them."""
        labels = np.tile(np.arange(len(self.network.nodes), dtype=np.int8), (len(works), 1))
        for link, (one, other) in enumerate(self.network.ends):
            is_merged = works[:, [link]] & (labels == labels[:, [one]])
            labels = np.where(is_merged, labels[:, [other]], labels)
        return labels

    def _arcs(self):
        """Yield each link with its tail and its head, once for each way that it leads."""
        one_way = self.network.one_way
        for link, (one, other) in enumerate(self.network.ends.tolist()):
            yield link, one, other
            if one_way is None or not one_way[link]:
                yield link, other, one

    def hops(self, sources):
        """For each node, its distance in links from a working source, by Bellman and Ford."""
        nodes = self.network.nodes
        hops = np.where(np.isin(nodes, sources) & ~self.node_down, 0, np.inf).T.copy()
        lengths = np.where(self.works, 1, np.inf).T.copy()
        for _ in nodes[1:]:
            for link, tail, head in self._arcs():
                hops[head] = np.minimum(hops[head], hops[tail] + lengths[link])
        return dict(zip(nodes, hops, strict=True))

    def shortfall(self, sources, demand, needed=None):
        """How far the maximum flow is below `needed`, by default the whole demand.

        The flow is the least capacity of any cut. It is counted in whole hundredths, so that ties
        are exact. No load may be a source.
        """
        nodes = self.network.nodes
        sides = _bits(len(nodes))
        sides = sides[sides[:, np.isin(nodes, sources)].all(axis=1)]
        crossing = np.zeros((len(self.network.ends), len(sides)))
        for link, tail, head in self._arcs():
            capacity = round(100 * self.network.capacity[link])
            crossing[link] += capacity * (sides[:, tail] & ~sides[:, head])
        taken = np.round([100 * demand.get(node, 0) for node in nodes])
        flow = (np.einsum("sl,lc->sc", 1.0 * self.works, crossing) + sides @ taken).min(axis=1)
        return np.maximum((taken.sum() if needed is None else round(100 * needed)) - flow, 0) / 100

    def clusters(self, terminals):
        labels = self.labels[:, [self.network.nodes.index(node) for node in terminals]]
        return 1 + np.count_nonzero(np.diff(np.sort(labels)), axis=1)

    def largest(self):
        return (self.labels[:, :, None] == self.labels[:, None, :]).sum(axis=2).max(axis=1)

    def _joined(self, labels):
        one, other = np.triu_indices(len(self.network.nodes), 1)
        return labels[:, one] == labels[:, other]

    def joined_pairs(self):
        return self._joined(self.labels).sum(axis=1)

    def two_path_pairs(self):
        """By Menger's theorem, two such paths exist when no single link separates the pair."""
        without = [
            self._labels(self.works & kept) for kept in ~np.eye(self.works.shape[1], dtype=bool)
        ]
        return np.all([self._joined(labels) for labels in without], axis=0).sum(axis=1)

    def dependent_chances(self, loadings, freedom):
        """Each state's probability under a copula with one factor, by quadrature.

        The links are independent given the factor and, for a t copula, the common scale.
        """
        failure = self.network.link_failure
        factors, weights = np.polynomial.hermite_e.hermegauss(40)
        scales, scale_weights, thresholds = np.ones(1), np.ones(1), stats.norm.isf(failure)
        if freedom:
            scales = np.exp(np.linspace(-9, 2, 110))
            scale_weights = stats.chi.pdf(scales * math.sqrt(freedom), freedom) * scales
            thresholds = stats.t.isf(failure, freedom)
        thresholds = np.select([failure == 0, failure == 1], [np.inf, -np.inf], thresholds)
        gaps = scales[:, None, None] * thresholds - factors[:, None] * loadings
        down = special.ndtr(-gaps / np.sqrt(1 - loadings**2)).reshape(-1, len(failure))
        halves = []
        for half in np.array_split(down.T, 2):  # Their states' chances multiply at each point.
            chances = np.ones((1, len(down)))
            for link in half[::-1]:
                chances = np.concatenate((chances * (1 - link), chances * link))
            halves.append(chances)
        weighted = halves[0] * np.outer(scale_weights, weights).ravel()
        of_links = np.einsum("ap,bp->ab", weighted, halves[1]).ravel()
        of_links /= of_links.sum()
        of_others = self.factors[:, len(failure) :].prod(axis=1)
        return np.repeat(of_links, len(self.down) // len(of_links)) * of_others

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

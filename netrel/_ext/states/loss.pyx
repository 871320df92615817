"""The loss of one state, for every question that depends only on the network's components.

`Evaluator` finds the components with the union-find of parts.pyx. Two-path pairs and sensitivities
also need the bridges and cut nodes, and get them from a depth-first search.

With up to 64 nodes, that search runs on bit masks, at one step for each node and not for each link.
For the sensitivities of complete:30 at q = 0.55, this is 2.2 times faster.
"""

cimport cython
from libc.string cimport memcpy

from netrel._ext.graph.bitset cimport bit_of, lowest_position
from netrel._ext.graph.search cimport Visit, discover

import numpy as np

from netrel._ext.arrays import scratch

RULES = {
    "clusters": CLUSTERS,
    "largest-component": LARGEST_COMPONENT,
    "pairs": PAIRS,
    "two-path-pairs": TWO_PATH_PAIRS,
    "components": COMPONENTS,
}


cdef class StateLoss:
    def __init__(self, problem):
        self.graph = problem.graph
        self.state = State(self.graph)

    @property
    def intact_value(self):
        """The measure's value with nothing down, such as the number of connected pairs."""
        return 0.0

    def loss_with(self, down):
        """Return the loss with the parts marked in `down`, of shape (links + nodes,), down.

        They stay down, as the permanent failures. Nodes may be marked only if some node can fail.
        """
        self.state.settle(down)
        loss = self.loss()
        self.check()
        return loss

    def begin(self):
        """Forget the states that `series` sums up."""

    def series(self, samples):
        """Return the extra outputs of the states evaluated since `begin`, by name."""
        return {}

    def check(self):
        """Raise the exception that `loss_of` raised inside a kernel, if any."""
        error, self.error = self.error, None
        if error is not None:
            raise error

    cdef double loss(self) noexcept nogil:
        with gil:
            try:
                if self.error is None:
                    return self.loss_of(np.array(self.state.down, bool))
            except BaseException as error:
                self.error = error
        return 0


@cython.final
cdef class Evaluator(StateLoss):
    def __init__(self, problem):
        StateLoss.__init__(self, problem)
        self.part_size = scratch(self.graph.node_count, np.int32)
        self.rule.kind = RULES[problem.question.rule]
        self.rule.min_component = self.graph.min_component
        if self.rule.kind == CLUSTERS:
            self.rule.allowed = self.graph.max_clusters
        elif self.rule.kind == LARGEST_COMPONENT:
            self.rule.allowed = -1
        else:
            self.rule.allowed = self.searched_damage()
        self.parts = Parts(self.state)
        self.is_small = problem.node_count <= 64 and (problem.node_size == 1).all()
        if self.is_small:
            self._build_masks(problem.ends)

    def _build_masks(self, ends):
        link_between = np.full((64, 64), -1, np.int32)
        link_between[ends, ends[:, ::-1]] = np.arange(len(ends))[:, None]
        self.has_masks = np.count_nonzero(np.triu(link_between >= 0)) == len(ends)
        self.link_between = link_between.ravel()
        self.intact_neighbours = (link_between >= 0) @ (1 << np.arange(64, dtype=np.uint64))
        self.neighbours = scratch(64, np.uint64)

    @property
    def intact_value(self):
        return 0.0 if is_binary(&self.rule) else float(abs(self.rule.allowed))

    cdef double loss(self) noexcept nogil:
        if self.rule.kind == TWO_PATH_PAIRS:
            return loss_of(&self.rule, self.searched_damage())
        cdef int32_t rank, count = self.parts.connect()
        cdef int64_t damage = 0
        self.is_disconnected = count > 1
        if self.rule.kind == LARGEST_COMPONENT or (self.rule.kind == PAIRS and count > 1):
            self.parts.measure()
            for rank in range(self.graph.node_count):
                damage += part_damage(&self.rule, self.parts.size[rank], True)
            return loss_of(&self.rule, damage)
        if count == 1:
            return 0
        if self.rule.kind == CLUSTERS and self.graph.terminal_count < self.graph.node_count:
            count = self.parts.count_clusters()
            # Samplers group equal outcomes by this flag, so it decides the rounding of their sums.
            self.is_disconnected = count > 1 or not self.is_small
        return loss_of(&self.rule, count)

    cdef int64_t searched_damage(self) noexcept nogil:
        if self.has_masks:
            self.search_by_masks()
        else:
            self.state.search()
        return self.forest_damage()

    cdef int64_t forest_damage(self) noexcept nogil:
        cdef int64_t damage = 0
        cdef int32_t at, nodes = self.graph.node_count
        cdef Visit* visit
        self.is_disconnected = self.state.visits[nodes - 1].root != 0
        if self.rule.kind != TWO_PATH_PAIRS:
            at = nodes - 1
            while at >= 0:
                visit = &self.state.visits[self.state.visits[at].root]
                damage += part_damage(&self.rule, visit.size, visit.terminals != 0)
                at = visit.root - 1
            return damage
        for at in range(nodes):
            self.part_size[at] = self.graph.node_size[self.state.visits[at].node]
        for at in range(nodes - 1, -1, -1):
            visit = &self.state.visits[at]
            if visit.low == at:
                damage += part_damage(&self.rule, self.part_size[at], True)
            else:
                self.part_size[visit.parent] += self.part_size[at]
        return damage

    cdef void search_by_masks(self) noexcept nogil:
        """As `State.search`, on the bit masks of the nodes' neighbours."""
        cdef uint64_t* neighbours = &self.neighbours[0]
        cdef uint64_t lone = 0, nothing = 0  # the nodes that are down are trees of their own
        cdef int32_t at, part, found = 0, links = self.graph.link_count
        memcpy(neighbours, &self.intact_neighbours[0], self.graph.node_count * sizeof(uint64_t))
        for at in range(self.state.count):
            part = self.state.failed[at]
            if part >= links:
                lone |= bit_of(part - links)
            else:
                neighbours[self.graph.tail[part]] ^= bit_of(self.graph.head[part])
                neighbours[self.graph.head[part]] ^= bit_of(self.graph.tail[part])
        cdef uint64_t unseen = ((~<uint64_t>0) >> (64 - self.graph.node_count)) & ~lone
        while unseen:
            found = self.grow_by_masks(lowest_position(unseen), found, &unseen)
        while lone:
            found = self.grow_by_masks(lowest_position(lone), found, &nothing)
            lone &= lone - 1

    cdef int32_t grow_by_masks(self, int32_t node, int32_t root, uint64_t* unseen) noexcept nogil:
        """As `State.grow_tree`. It enters only the nodes in `unseen`, and removes them from it."""
        cdef uint64_t[64] reach  # by position: the subtree's neighbours, but for its own link
        cdef uint64_t left = unseen[0] & ~bit_of(node), above = 0, onward
        cdef int32_t at = root, found = root + 1, child, link
        cdef Visit* visits = &self.state.visits[0]
        discover(self.graph, &visits[root], node, -1, root, -1)
        self.state.position[node] = visits[root].low = root
        reach[root] = 0
        while True:
            onward = self.neighbours[node] & left
            if onward:
                child = lowest_position(onward)
                link = self.link_between[64 * node + child]
                discover(self.graph, &visits[found], child, at, root, link)
                reach[found] = self.neighbours[child] & ~bit_of(node)
                above, left = above | bit_of(node), left & ~bit_of(child)
                self.state.position[child] = found
                node, at, found = child, found, found + 1
                continue
            if at == root:
                unseen[0] = left
                return found
            child, at = at, visits[at].parent
            node = visits[at].node
            above &= ~bit_of(node)
            visits[child].low = at if reach[child] & bit_of(node) else child
            visits[child].low = root if reach[child] & above else visits[child].low
            visits[at].size += visits[child].size
            visits[at].terminals += visits[child].terminals
            reach[at] |= reach[child]

"""The loss of one state, for every measure and criterion."""

cimport cython
from libc.string cimport memcpy

from netrel._ext.states.state cimport Visit, discover

import numpy as np

from netrel._ext.arrays import scratch


cdef extern from *:
    """
    #if defined(_MSC_VER)
    #include <intrin.h>
    static __inline int netrel_lowest_node(unsigned long long mask) {
        unsigned long at;
        _BitScanForward64(&at, mask);
        return (int)at;
    }
    #else
    #define netrel_lowest_node(mask) __builtin_ctzll(mask)
    #endif
    """
    int lowest_node "netrel_lowest_node" (uint64_t mask) nogil


RULES = {
    "clusters": CLUSTERS,
    "largest-component": LARGEST_COMPONENT,
    "pairs": PAIRS,
    "two-path-pairs": TWO_PATH_PAIRS,
    "components": COMPONENTS,
}


cdef inline uint64_t bit(int32_t node) noexcept nogil:
    return (<uint64_t>1) << node


cdef class StateLoss:
    def __init__(self, problem):
        self.graph = problem.graph
        self.state = State(self.graph)

    @property
    def intact_value(self):
        return 0.0

    def loss_with(self, down):
        """Return the loss when the components marked in `down`, which can fail, are down."""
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
        self.has_masks = problem.node_count <= 64 and (problem.node_size == 1).all()
        if self.has_masks:
            self._build_masks(problem)
        else:
            self.parts = Parts(self.state)

    def _build_masks(self, problem):
        ends = np.sort(problem.ends, axis=1)
        bits = np.uint64(1) << np.arange(problem.node_count, dtype=np.uint64)
        neighbours = scratch(problem.node_count, np.uint64)
        np.bitwise_or.at(neighbours, ends.ravel(), bits[ends[:, ::-1].ravel()])
        _, bundle, sizes = np.unique(ends @ [64, 1], return_inverse=True, return_counts=True)
        bundle_size = scratch(len(sizes), np.int32)
        bundle_size[:] = sizes
        self.neighbours, self.bundle_size = neighbours, bundle_size
        self.intact_neighbours = neighbours.copy()
        self.has_parallel_links = len(sizes) < len(bundle)
        self.bundle = bundle.astype(np.int32)
        link_between = np.zeros((64, 64), np.int32)
        link_between[ends, ends[:, ::-1]] = np.arange(len(ends))[:, None]
        self.link_between = link_between.ravel()
        self.terminal_mask = bits[problem.is_terminal != 0].sum()

    @property
    def intact_value(self):
        return 0.0 if is_binary(&self.rule) else float(abs(self.rule.allowed))

    cdef double loss(self) noexcept nogil:
        if self.rule.kind == TWO_PATH_PAIRS:
            return loss_of(&self.rule, self.searched_damage())
        return self.loss_by_masks() if self.has_masks else self.loss_by_unions()

    cdef int64_t searched_damage(self) noexcept nogil:
        if self.has_masks and not self.has_parallel_links:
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

    cdef double loss_by_unions(self) noexcept nogil:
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
        return loss_of(&self.rule, count)

    cdef double loss_by_masks(self) noexcept nogil:
        cdef uint64_t lone = self.unlink_masks()
        cdef uint64_t unseen = (~<uint64_t>0) >> (64 - self.graph.node_count)
        cdef uint64_t part, level, reached
        cdef int64_t damage = 0
        cdef int32_t size, parts = 0
        # A part without a terminal adds no damage, unless sizes are the criterion.
        cdef uint64_t wanted = unseen if self.rule.min_component else self.terminal_mask
        while unseen & wanted:
            part = level = bit(lowest_node(unseen & wanted))
            size = (level & lone) != 0
            level &= ~lone
            while level:
                reached = 0
                while level:
                    reached |= self.neighbours[lowest_node(level)]
                    level &= level - 1
                    size += 1
                level = reached & ~(part | lone)
                part |= level
            unseen &= ~part
            parts += 1
            damage += part_damage(&self.rule, size, True)
        self.relink_masks()
        self.is_disconnected = parts > 1
        return loss_of(&self.rule, damage)

    cdef void search_by_masks(self) noexcept nogil:
        cdef uint64_t lone = self.unlink_masks(), nothing = 0
        cdef uint64_t unseen = ((~<uint64_t>0) >> (64 - self.graph.node_count)) & ~lone
        cdef int32_t found = 0
        while unseen:
            found = self.grow_by_masks(lowest_node(unseen), found, &unseen)
        while lone:
            found = self.grow_by_masks(lowest_node(lone), found, &nothing)
            lone &= lone - 1
        self.relink_masks()

    cdef int32_t grow_by_masks(self, int32_t node, int32_t root, uint64_t* unseen) noexcept nogil:
        """As `State.grow_tree`, at a step for each node rather than each link."""
        cdef uint64_t[64] reach  # by position: the subtree's neighbours, but for its own link
        cdef uint64_t left = unseen[0] & ~bit(node), above = 0, onward
        cdef int32_t at = root, found = root + 1, child, link
        cdef Visit* visits = &self.state.visits[0]
        discover(self.graph, &visits[root], node, -1, root, -1)
        self.state.position[node] = visits[root].low = root
        reach[root] = 0
        while True:
            onward = self.neighbours[node] & left
            if onward:
                child = lowest_node(onward)
                link = self.link_between[64 * node + child]
                discover(self.graph, &visits[found], child, at, root, link)
                reach[found] = self.neighbours[child] & ~bit(node)
                above, left = above | bit(node), left & ~bit(child)
                self.state.position[child] = found
                node, at, found = child, found, found + 1
                continue
            if at == root:
                unseen[0] = left
                return found
            child, at = at, visits[at].parent
            node = visits[at].node
            above &= ~bit(node)
            visits[child].low = at if reach[child] & bit(node) else child
            visits[child].low = root if reach[child] & above else visits[child].low
            visits[at].size += visits[child].size
            visits[at].terminals += visits[child].terminals
            reach[at] |= reach[child]

    cdef uint64_t unlink_masks(self) noexcept nogil:
        """Take the links that are down out of the masks. Return the nodes that are down."""
        cdef int32_t at, link, tail, head, links = self.graph.link_count
        cdef uint64_t lone = 0
        cdef uint64_t* neighbours = &self.neighbours[0]
        for at in range(self.state.count):
            link = self.state.failed[at]
            if link >= links:
                lone |= bit(link - links)
                continue
            if self.has_parallel_links:
                self.bundle_size[self.bundle[link]] -= 1
                if self.bundle_size[self.bundle[link]]:
                    continue
            tail, head = self.graph.tail[link], self.graph.head[link]
            neighbours[tail] ^= bit(head)
            neighbours[head] ^= bit(tail)
        return lone

    cdef void relink_masks(self) noexcept nogil:
        cdef int32_t at, link, nodes = self.graph.node_count
        if self.state.count == 0:
            return
        memcpy(&self.neighbours[0], &self.intact_neighbours[0], nodes * sizeof(uint64_t))
        for at in range(self.state.count if self.has_parallel_links else 0):
            link = self.state.failed[at]
            if link < self.graph.link_count:
                self.bundle_size[self.bundle[link]] += 1

"""The working graph of the recursive methods for up to 64 nodes, on bit masks and a matrix.

It applies the same rules as lists.pyx. For `rvr-pc` it is 2.3 times faster on the 6x6 grid at q =
1e-3, and 2.7 times on complete:30 at q = 0.55.

An arc is 64 * near end + far end. The matrix of failure probabilities holds 1 where two live nodes
have no link, so that a parallel reduction is one product whether or not a link was there.
"""

cimport cython
from libc.stdint cimport int32_t, uint64_t

from netrel._ext.graph.bitset cimport bit_of as bit, lowest_position as lowest
from netrel._ext.graph.graph cimport Graph, either_fails
from netrel._ext.recursive.working_graph cimport Header, Split, WorkingGraph, posterior_down
from netrel._ext.sampling.stop cimport Stop

import numpy as np

from netrel._ext.arrays import scratch

MOST_NODES = 64


cdef struct Front:
    Header header
    uint64_t terminals
    uint64_t failing  # the nodes that can fail


cdef inline uint64_t rest(uint64_t nodes) noexcept nogil:
    """The set without its lowest node."""
    return nodes & (nodes - 1)


@cython.final
cdef class MaskGraph(WorkingGraph):
    cdef int32_t node_count
    cdef Front* front
    cdef uint64_t* neighbours
    cdef double* node_failure
    cdef double* star  # of a terminal: the chance that all its arcs fail
    cdef double* link_failure
    cdef uint64_t shrunk  # nodes that may have become reducible
    cdef uint64_t stale  # nodes whose star may have changed
    cdef char margin[64]

    def __init__(self, Graph graph not None, double lost, bint with_pathset):
        """`lost` is a probability of failure that has already been factored out of `graph`."""
        cdef int32_t node, link, count = graph.node_count
        cdef Py_ssize_t front = sizeof(Front) // sizeof(double)
        if not 0 < count <= MOST_NODES or not graph.terminal_count:
            raise ValueError(f"a mask graph has a terminal and at most {MOST_NODES} nodes")
        self.node_count, self.with_pathset, self.stop = count, with_pathset, Stop()
        self.most_branches, self.most_steps = 2 * count, graph.link_count + 1
        self.state = scratch(front + count * (3 + count), np.float64)
        self.front = <Front*>&self.state[0]
        self.header = &self.front.header
        self.neighbours = <uint64_t*>&self.state[front]
        self.node_failure = &self.state[front + count]
        self.star = &self.state[front + 2 * count]
        self.link_failure = &self.state[front + 3 * count]
        self.state[front + 3 * count :] = 1
        self.header.terminals = graph.terminal_count
        for node in range(count):
            self.shrunk |= bit(node)
            if graph.is_terminal[node]:
                self.front.terminals |= bit(node)
                lost = either_fails(lost, graph.node_failure[node])
            elif graph.node_failure[node] > 0:
                self.front.failing |= bit(node)
                self.node_failure[node] = graph.node_failure[node]
        for link in range(graph.link_count):
            if graph.tail[link] != graph.head[link]:
                self.add_link(graph.tail[link], graph.head[link], graph.link_failure[link])
        self.header.lost, self.stale = lost, self.shrunk
        self.settle()
        self.start = np.array(self.state)

    cdef inline double* row(self, int32_t node) noexcept nogil:
        return self.link_failure + node * self.node_count

    cdef inline double arc_failure(self, int32_t near, int32_t far) noexcept nogil:
        return either_fails(self.row(near)[far], self.node_failure[far])

    cdef inline void add_link(self, int32_t a, int32_t b, double failure) noexcept nogil:
        failure *= self.row(a)[b]
        self.row(a)[b] = self.row(b)[a] = failure
        self.neighbours[a] |= bit(b)
        self.neighbours[b] |= bit(a)

    cdef inline void fail_arc(self, int32_t arc) noexcept nogil:
        """Condition on an arc's failure: remove its link, and update the far node's q."""
        cdef int32_t near = arc >> 6, far = arc & 63
        self.neighbours[near] &= ~bit(far)
        self.neighbours[far] &= ~bit(near)
        self.shrunk |= bit(near) | bit(far)
        self.stale |= bit(near) | bit(far)
        if self.front.failing & bit(far):
            self.node_failure[far] = posterior_down(self.node_failure[far], self.row(near)[far])
            self.stale |= self.neighbours[far]
            if self.node_failure[far] == 1:
                self.remove_node(far)
        self.row(near)[far] = self.row(far)[near] = 1

    cdef inline void remove_node(self, int32_t node) noexcept nogil:
        cdef uint64_t around = self.neighbours[node]
        self.shrunk |= around
        self.stale |= around
        self.neighbours[node] = 0
        while around:
            self.neighbours[lowest(around)] &= ~bit(node)
            around = rest(around)

    cdef void absorb(self, int32_t hub, uint64_t group) noexcept nogil:
        """Merge the nodes of `group`, which are up and joined to the terminal `hub`, into it."""
        cdef uint64_t outside = ~(group | bit(hub)), border = 0, left = group, around
        cdef double* merged = self.row(hub)
        cdef const double* row
        cdef int32_t node, other
        while left:
            node, left = lowest(left), rest(left)
            row, around = self.row(node), self.neighbours[node] & outside
            self.neighbours[node] = 0
            self.header.terminals -= (self.front.terminals >> node) & 1
            border |= around
            while around:
                other, around = lowest(around), rest(around)
                merged[other] *= row[other]
        self.neighbours[hub] = self.neighbours[hub] & outside | border
        self.front.terminals &= ~group
        self.shrunk |= border | bit(hub)
        # Between nodes that cannot fail, a parallel reduction leaves the star as it was.
        self.stale |= bit(hub) | (border if group & self.front.failing else 0)
        while border:
            other, border = lowest(border), rest(border)
            self.neighbours[other] = self.neighbours[other] & ~group | bit(hub)
            self.row(other)[hub] = merged[other]

    cdef inline void reduce(self, int32_t node) noexcept nogil:
        """Apply the degree-one or series reduction to a node, if one applies."""
        cdef uint64_t around = self.neighbours[node]
        cdef int32_t a, b
        cdef double failure
        if not around or rest(rest(around)):
            return
        a = lowest(around)
        if not self.front.terminals & bit(node):
            self.remove_node(node)
            if rest(around):
                b = lowest(rest(around))
                failure = either_fails(self.arc_failure(a, node), self.row(node)[b])
                self.add_link(a, b, failure)
        elif not rest(around):
            # A terminal's only arc has to work, so its far end takes over as the terminal.
            self.header.lost = either_fails(self.header.lost, self.arc_failure(node, a))
            self.remove_node(node)
            self.header.terminals -= (self.front.terminals >> a) & 1
            self.front.terminals = self.front.terminals & ~bit(node) | around
            if self.front.failing & around:
                self.front.failing &= ~around
                self.node_failure[a] = 0
                self.stale |= self.neighbours[a]

    cdef inline void measure_star(self, int32_t node) noexcept nogil:
        """Compute the probability of a terminal's star, or contract an arc that cannot fail."""
        cdef uint64_t around = self.neighbours[node]
        cdef double failure, star = 1
        while around:
            failure = self.arc_failure(node, lowest(around))
            if failure == 0:
                self.absorb(node, bit(lowest(around)))
                return
            star *= failure
            around = rest(around)
        self.star[node] = star

    cdef void settle(self) noexcept nogil:
        """Apply all pending reductions, and then update the stars that they changed."""
        cdef int32_t node
        while self.header.terminals > 1:
            self.work += 8
            if self.shrunk:
                node, self.shrunk = lowest(self.shrunk), rest(self.shrunk)
                self.reduce(node)
                continue
            self.stale &= self.front.terminals
            if not self.stale:
                break
            node, self.stale = lowest(self.stale), rest(self.stale)
            self.measure_star(node)
        self.shrunk = self.stale = 0

    cdef void follow(self, const int32_t* arcs, int32_t cut_size, int32_t branch) noexcept nogil:
        cdef uint64_t group
        cdef int32_t at
        self.header.lost = 0
        # Failures come first, while each link still stands alone.
        if branch < cut_size:
            for at in range(branch):
                self.fail_arc(arcs[at])
            group = bit(arcs[branch] & 63)
        else:
            self.fail_arc(arcs[branch])
            group = bit(arcs[0] & 63)
            for at in range(cut_size, branch):
                group |= bit(arcs[at] & 63)
        self.absorb(arcs[0] >> 6, group)
        self.settle()

    cdef inline int32_t weakest_terminal(self) noexcept nogil:
        cdef uint64_t left = self.front.terminals
        cdef int32_t node, weakest = 0
        cdef double likeliest = -1
        while left:
            node, left = lowest(left), rest(left)
            weakest = node if self.star[node] > likeliest else weakest
            likeliest = max(self.star[node], likeliest)
        return weakest

    cdef inline int32_t safest(self, int32_t node, uint64_t choices) noexcept nogil:
        """The neighbour, among `choices`, whose arc from `node` is least likely to fail."""
        cdef int32_t other, best = lowest(choices)
        cdef double failure, least = 2
        if not rest(choices):
            return best
        while choices:
            other, choices = lowest(choices), rest(choices)
            failure = self.arc_failure(node, other)
            best = other if failure < least else best
            least = min(failure, least)
        return best

    cdef inline int32_t search(self, int32_t source, uint64_t* levels) noexcept nogil:
        """Write the set of nodes at each distance from `source` into `levels`.

        Returns the distance of the furthest terminal, or 0 if some terminal cannot be reached.
        """
        cdef uint64_t seen = bit(source), left, reached
        cdef int32_t depth = 0
        levels[0] = seen
        while self.front.terminals & ~seen:
            left, reached = levels[depth], 0
            while left:
                reached |= self.neighbours[lowest(left)]
                left = rest(left)
            if not reached & ~seen:
                return 0
            depth += 1
            levels[depth] = reached & ~seen
            seen |= reached
        self.work += 20 * depth
        return depth

    cdef inline int32_t find_pathset(self, int32_t source, int32_t* arcs) noexcept nogil:
        """Write a tree of shortest paths to the terminals into `arcs`, leaves first.

        Returns the number of arcs, or 0 if some terminal cannot be reached.
        """
        cdef uint64_t levels[64]
        cdef uint64_t needed = self.front.terminals, left, parents
        cdef int32_t node, parent, size = 0, depth = self.search(source, levels)
        while depth:
            left = levels[depth] & needed
            depth -= 1
            while left:
                node, left = lowest(left), rest(left)
                parents = self.neighbours[node] & levels[depth]
                # A parent that the tree holds anyway keeps it small.
                parent = self.safest(node, parents & needed or parents)
                needed |= bit(parent)
                arcs[size] = parent << 6 | node
                size += 1
        return size

    cdef void choose(self, Split* split) noexcept nogil:
        cdef int32_t path[64]
        cdef int32_t source = self.weakest_terminal(), length = 0, size = 0, far, at
        cdef uint64_t around = self.neighbours[source]
        split.cut_size = split.size = 0
        if self.with_pathset:
            length = self.find_pathset(source, path)
            if not length:
                return
            far = path[length - 1] & 63
        elif around:
            far = self.safest(source, around)
        else:
            return
        around &= ~bit(far)
        while True:
            split.arcs[size], split.chance[size] = source << 6 | far, self.arc_failure(source, far)
            size += 1
            if not around:
                break
            far, around = lowest(around), rest(around)
        split.cut_size = size
        for at in range(length - 2, -1, -1):
            split.arcs[size] = path[at]
            split.chance[size] = self.arc_failure(path[at] >> 6, path[at] & 63)
            size += 1
        split.size = size

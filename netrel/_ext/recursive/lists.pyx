"""The working graph of the recursive methods for a network of any size, on adjacency lists.

The cutset is the star of the terminal that is likeliest to be cut off, and the pathset a
breadth-first tree from that terminal to the others. After each change, series, parallel and
degree-one reductions are applied around the nodes that it touched.

A contraction of many links first indexes the neighbours of the merged node, to find parallel links
at once. On complete:100 at q = 0.55, that makes `rvr-pc` 4.7 times faster.
"""

cimport cython
from libc.float cimport DBL_MIN
from libc.stdint cimport int32_t, int64_t, uint8_t

from netrel._ext.graph.graph cimport Graph, either_fails
from netrel._ext.recursive.working_graph cimport Split, posterior_down
from netrel._ext.recursive.links cimport (
    NONE, Link, LinkLists, Node, edit_link, edit_node, far_end, find_link, hook, near_end, next_arc,
    set_star, unhook, weakest_terminal,
)
from netrel._ext.sampling.stop cimport Stop, is_stopped

import numpy as np

from netrel._ext.arrays import scratch

cdef enum:
    SHRUNK = 1
    STALE = 2


@cython.final
cdef class ListGraph(LinkLists):
    cdef bint reductions  # with them, no two links are parallel
    # Stacks of the nodes that may have become reducible, and whose star may have changed.
    cdef int32_t[::1] shrunk, stale
    cdef int32_t shrunk_count, stale_count
    cdef uint8_t[::1] waiting  # on which of the stacks a node is
    # These three are all 0 between uses.
    cdef int32_t[::1] arc_to  # 1 + the arc from the node in hand
    cdef int32_t[::1] level  # 1 + the distance from the source
    cdef uint8_t[::1] marked  # on the pathset, or being contracted
    cdef int32_t[::1] queue  # the nodes of a search or of a contraction
    cdef int32_t[::1] via  # the arc by which the search reached each node
    cdef double[::1] posterior  # a node's failure probability, given the cutset so far is down
    cdef char margin[64]

    def __init__(
        self, Graph graph not None, bint with_pathset, bint reductions, Stop stop not None
    ):
        LinkLists.__init__(self, graph)
        count = graph.node_count
        self.with_pathset, self.reductions, self.stop = with_pathset, reductions, stop
        self.most_steps = graph.link_count + 1
        self.most_branches = count + (count if reductions else graph.link_count)
        self.shrunk, self.stale, self.arc_to, self.level, self.queue, self.via = (
            scratch(count, np.int32) for _ in range(6)
        )
        self.waiting, self.marked = scratch(count, np.uint8), scratch(count, np.uint8)
        self.posterior = scratch(count, np.float64)
        with nogil:
            self.reduce_all()
        stop.check()
        self.start = np.array(self.state)
        self.edits = 0

    cdef void reduce_all(self) noexcept nogil:
        """Factor out the terminals' own failures, and reduce the whole graph."""
        cdef int32_t node
        for node in range(self.node_count):
            if self.nodes[node].is_terminal:
                self.header.lost = either_fails(self.header.lost, self.nodes[node].failure)
                self.nodes[node].failure = 0
            if self.reductions:
                self.merge_parallels(node)
        for node in range(self.node_count):
            self.review(node)
            self.outdate(node)
        self.settle()

    cdef void merge_parallels(self, int32_t node) noexcept nogil:
        """Merge each bundle of parallel links at a node into one link."""
        cdef int32_t far, arc = self.nodes[node].first
        while arc != NONE:
            far = far_end(self, arc)
            if self.arc_to[far]:
                edit_link(self, self.arc_to[far] - 1).failure *= self.links[arc >> 1].failure
                unhook(self, arc)
                unhook(self, arc ^ 1)
            else:
                self.arc_to[far] = arc + 1
            arc = next_arc(self, arc)
        self.index_arcs(node, False)

    cdef inline void index_arcs(self, int32_t node, bint present) noexcept nogil:
        """Enter a node's arcs in `arc_to` if `present`, and else clear them from it."""
        cdef int32_t arc = self.nodes[node].first
        while arc != NONE:
            self.arc_to[far_end(self, arc)] = arc + 1 if present else 0
            arc = next_arc(self, arc)

    cdef inline double arc_failure(self, int32_t arc) noexcept nogil:
        """Return the probability that an arc's link or the node at its far end is down."""
        return either_fails(self.links[arc >> 1].failure, self.nodes[far_end(self, arc)].failure)

    cdef inline void review(self, int32_t node) noexcept nogil:
        """Put a node on the stack for reductions, if one may apply to it."""
        cdef bint reducible = self.reductions and self.nodes[node].degree <= 2
        if (reducible or self.nodes[node].failure == 1) and not self.waiting[node] & SHRUNK:
            self.waiting[node] |= SHRUNK
            self.shrunk[self.shrunk_count] = node
            self.shrunk_count += 1

    cdef inline void outdate(self, int32_t node) noexcept nogil:
        """Put a terminal on the stack of those whose star must be computed again."""
        if self.nodes[node].is_terminal and not self.waiting[node] & STALE:
            self.waiting[node] |= STALE
            self.stale[self.stale_count] = node
            self.stale_count += 1

    cdef inline void set_failure(self, int32_t node, double failure) noexcept nogil:
        cdef int32_t arc = self.nodes[node].first
        if failure == self.nodes[node].failure:
            return
        edit_node(self, node).failure = failure
        while arc != NONE:
            self.outdate(far_end(self, arc))
            arc = next_arc(self, arc)

    cdef void remove_link(self, int32_t arc) noexcept nogil:
        cdef int32_t side
        for side in range(2):
            unhook(self, arc ^ side)
            self.review(near_end(self, arc ^ side))
            self.outdate(near_end(self, arc ^ side))

    cdef inline void fail_arc(self, int32_t arc) noexcept nogil:
        """Condition on an arc's failure: remove its link, and update the far node's q."""
        cdef int32_t far = far_end(self, arc)
        self.set_failure(far, posterior_down(self.nodes[far].failure, self.links[arc >> 1].failure))
        self.remove_link(arc)

    cdef inline void move_arc(self, int32_t arc, int32_t hub, bint indexed) noexcept nogil:
        """Let an arc leave `hub` instead, as a link of its own or in parallel with one."""
        cdef int32_t far = far_end(self, arc), twin = NONE
        if self.reductions:
            twin = self.arc_to[far] - 1 if indexed else find_link(self, far, hub)
        if twin == NONE:
            hook(self, arc, hub)
            if indexed:
                self.arc_to[far] = arc + 1
        else:
            edit_link(self, twin).failure *= self.links[arc >> 1].failure
            unhook(self, arc ^ 1)
            self.review(far)

    cdef inline void dissolve(self, int32_t node, int32_t hub, bint indexed) noexcept nogil:
        """Hand a marked node's links to `hub`. Links between marked nodes go with their lists."""
        cdef Node* gone = edit_node(self, node)
        cdef int32_t far, after, arc = gone.first
        while arc != NONE:
            far, after = far_end(self, arc), next_arc(self, arc)
            if far == hub:
                unhook(self, arc ^ 1)
                self.arc_to[node] = 0
            elif not self.marked[far]:
                self.move_arc(arc, hub, indexed)
            arc = after
        gone.first, gone.degree, gone.is_terminal = NONE, 0, False
        if gone.star >= 0:
            set_star(self, node, -1)

    cdef void contract(self, int32_t count) noexcept nogil:
        """Merge the first `count` nodes of `queue` into one terminal.

        They must be up, be joined to each other, and include a terminal.
        """
        cdef int32_t at, node, hub = self.queue[0]
        cdef int64_t arcs = 0
        for at in range(count):
            node = self.queue[at]
            self.marked[node] = True
            self.set_failure(node, 0)
            self.header.terminals -= self.nodes[node].is_terminal
            arcs += self.nodes[node].degree
            if self.nodes[node].degree > self.nodes[hub].degree:
                hub = node
        # The longest list stays in place, and is not indexed for the sake of a few links.
        arcs -= self.nodes[hub].degree
        cdef bint indexed = self.reductions and self.nodes[hub].degree <= arcs * arcs // 2
        if indexed:
            self.index_arcs(hub, True)
        for at in range(count):
            if self.queue[at] != hub and not is_stopped(self.stop):
                self.dissolve(self.queue[at], hub, indexed)
        if indexed:
            self.index_arcs(hub, False)
        for at in range(count):
            self.marked[self.queue[at]] = False
        edit_node(self, hub).is_terminal = True
        self.header.terminals += 1
        self.review(hub)
        self.outdate(hub)
        self.work += 15 * arcs

    cdef inline void contract_arc(self, int32_t arc) noexcept nogil:
        self.queue[0], self.queue[1] = near_end(self, arc), far_end(self, arc)
        self.contract(2)

    cdef void bypass(self, int32_t node) noexcept nogil:
        """The series reduction: replace a node and its two links by one link."""
        cdef int32_t arc = self.nodes[node].first
        cdef int32_t other = next_arc(self, arc)
        cdef int32_t a = far_end(self, arc), b = far_end(self, other), twin = find_link(self, a, b)
        cdef double failure = self.links[other >> 1].failure
        failure = either_fails(self.arc_failure(arc ^ 1), failure)
        self.remove_link(other)
        if twin == NONE:
            unhook(self, arc)
            hook(self, arc, b)
            edit_link(self, arc).failure = failure
            self.outdate(a)
        else:
            self.remove_link(arc)
            edit_link(self, twin).failure *= failure

    cdef inline void reduce(self, int32_t at) noexcept nogil:
        """Apply the degree-one or series reduction to a node, or remove it if it is surely down."""
        cdef const Node* node = self.nodes + at
        if node.is_terminal:
            if node.degree == 1 and self.reductions:
                # A terminal's only arc has to work.
                self.header.lost = either_fails(self.header.lost, self.arc_failure(node.first))
                self.contract_arc(node.first)
        elif node.degree == 1 or node.failure == 1:
            while node.first != NONE:
                self.remove_link(node.first)
        elif node.degree == 2:
            self.bypass(at)

    cdef inline void measure_star(self, int32_t node) noexcept nogil:
        """Compute the probability of a terminal's star, or contract an arc that cannot fail."""
        cdef int32_t arc = self.nodes[node].first
        cdef double failure, star = 1
        while arc != NONE and star >= DBL_MIN:
            failure = self.arc_failure(arc)
            if failure == 0:
                self.contract_arc(arc)
                return
            star *= failure
            arc = next_arc(self, arc)
            self.work += 3
        set_star(self, node, star)

    cdef void settle(self) noexcept nogil:
        """Apply all pending reductions, and then update the stars that they changed."""
        cdef int32_t node
        cdef bint active
        while self.shrunk_count or self.stale_count:
            active = self.header.terminals > 1 and not is_stopped(self.stop)
            self.work += 30
            if self.shrunk_count:
                self.shrunk_count -= 1
                node = self.shrunk[self.shrunk_count]
                self.waiting[node] ^= SHRUNK
                if active:
                    self.reduce(node)
            else:
                self.stale_count -= 1
                node = self.stale[self.stale_count]
                self.waiting[node] ^= STALE
                if active and self.nodes[node].is_terminal:
                    self.measure_star(node)

    cdef void follow(self, const int32_t* arcs, int32_t cut_size, int32_t branch) noexcept nogil:
        cdef int32_t at
        self.header.lost = 0
        # Failures come first, while each link still stands alone.
        if branch < cut_size:
            for at in range(branch):
                # Unreduced parallel links each cost a pass over their far end's list.
                if not is_stopped(self.stop):
                    self.fail_arc(arcs[at])
            self.contract_arc(arcs[branch])
        else:
            self.fail_arc(arcs[branch])
            self.queue[0], self.queue[1] = near_end(self, arcs[0]), far_end(self, arcs[0])
            for at in range(cut_size, branch):
                self.queue[2 + at - cut_size] = far_end(self, arcs[at])
            self.contract(2 + branch - cut_size)
        self.settle()

    cdef int32_t search(self, int32_t source, bint* connected) noexcept nogil:
        """Fill `queue` breadth first from `source`, up to the last terminal, and return its length.

        `connected` is set to whether all terminals were reached.
        """
        cdef int32_t arc, node, far, head = 0, count = 1, wanted = self.header.terminals - 1
        cdef int32_t* level = &self.level[0]
        cdef int32_t* queue = &self.queue[0]
        cdef const Link* link
        queue[0], level[source] = source, 1
        while head < count and wanted and not is_stopped(self.stop):
            node = queue[head]
            head += 1
            arc = self.nodes[node].first
            self.work += 5 * self.nodes[node].degree
            while arc != NONE:
                link = self.links + (arc >> 1)
                far = link.origin[arc & 1 ^ 1]
                if not level[far]:
                    level[far], queue[count], self.via[far] = level[node] + 1, far, arc
                    count += 1
                    wanted -= self.nodes[far].is_terminal
                arc = link.next[arc & 1]
        connected[0] = not wanted
        return count

    cdef inline bint is_needed(self, int32_t node) noexcept nogil:
        return self.marked[node] or self.nodes[node].is_terminal

    cdef int32_t best_way_in(self, int32_t node) noexcept nogil:
        """Return the most reliable arc into a node from the level before it.

        An arc from a node that the tree holds anyway is preferred.
        """
        cdef int32_t far, best = self.via[node], arc = self.nodes[node].first
        cdef double cost, least = 4
        if self.level[node] == 2:
            return best
        while arc != NONE:
            far = far_end(self, arc)
            if self.level[far] == self.level[node] - 1:
                cost = self.arc_failure(arc) + (0 if self.is_needed(far) else 2)
                if cost < least:
                    best, least = arc ^ 1, cost
            arc = next_arc(self, arc)
        return best

    cdef int32_t find_pathset(self, int32_t source) noexcept nogil:
        """Put the arcs of a tree of shortest paths to the terminals in `queue`, from `source` down.

        Returns their number, or 0 if some terminal cannot be reached.
        """
        cdef bint connected
        cdef int32_t at, node, size = 0, count = self.search(source, &connected)
        for at in range(count - 1, 0, -1):
            node = self.queue[at]
            if connected and self.is_needed(node) and not is_stopped(self.stop):
                self.via[node] = self.best_way_in(node)
                self.marked[node] = self.marked[near_end(self, self.via[node])] = True
        self.level[source] = self.marked[source] = 0
        for at in range(1, count):
            node = self.queue[at]
            if self.marked[node]:
                self.queue[size] = self.via[node]
                size += 1
            self.level[node] = self.marked[node] = 0
        return size

    cdef void list_cutset(self, Split* split, int32_t source, int32_t first) noexcept nogil:
        """Put a terminal's arcs in `split`, led by `first`, or for NONE by the most reliable."""
        cdef int32_t size = 0, front = 0, arc = self.nodes[source].first
        while arc != NONE:
            split.arcs[size], split.chance[size] = arc, self.arc_failure(arc)
            if arc == first or first == NONE and split.chance[size] <= split.chance[front]:
                front = size
            size += 1
            arc = next_arc(self, arc)
        if size:
            split.arcs[0], split.arcs[front] = split.arcs[front], split.arcs[0]
            split.chance[0], split.chance[front] = split.chance[front], split.chance[0]
        split.cut_size = split.size = size

    cdef void condition_parallels(self, Split* split) noexcept nogil:
        """Condition each arc of the cutset on the failure of those before it.

        That matters for parallel arcs, which share the node at their far end.
        """
        cdef int32_t at, far
        cdef double link_failure
        for at in range(split.cut_size):
            far = far_end(self, split.arcs[at])
            self.posterior[far] = self.nodes[far].failure
        for at in range(split.cut_size):
            far = far_end(self, split.arcs[at])
            link_failure = self.links[split.arcs[at] >> 1].failure
            split.chance[at] = either_fails(link_failure, self.posterior[far])
            self.posterior[far] = posterior_down(self.posterior[far], link_failure)

    cdef void choose(self, Split* split) noexcept nogil:
        cdef int32_t at, length = 0, source = weakest_terminal(self)
        if self.with_pathset:
            length = self.find_pathset(source)
            if not length or is_stopped(self.stop):
                split.cut_size = split.size = 0
                return
        self.list_cutset(split, source, self.queue[0] if length else NONE)
        if not self.reductions:
            self.condition_parallels(split)
        for at in range(1, length):
            split.arcs[split.size] = self.queue[at]
            split.chance[split.size] = self.arc_failure(self.queue[at])
            split.size += 1

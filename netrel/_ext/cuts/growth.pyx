"""Finds likely cuts by best-first local search: it moves one node at a time across a known cut.

A cut is the set of arcs that leave a set of nodes, its *inside*. Arc 2 * link + side leads to the
link's end `side`, and is blocked when the link or that end is down. So one cut stands for every mix
of links and neighbours that shuts the inside off.

The *weight* of a link or a cut is minus the log of its failure probability. A cut's *effect* is the
loss that it causes, and its *worth* is the log of probability times effect. Cuts are told apart by
Zobrist hashing: each link has a random tag, and a cut has the exclusive or of its links' tags.
"""

cimport cython
from libc.math cimport exp, log
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from netrel._ext.graph.graph cimport Graph
from netrel._ext.graph.reach cimport reach
from netrel._ext.sampling.stop cimport Stop, is_stopped

import numpy as np

cdef double PERFECT = 1000  # the weight of a link that cannot fail: exp(-PERFECT) is 0
cdef double LEAST_RELIEF = 0.1  # the least weight that a node must take off a cut to leave it

cdef enum:
    UNCOUNTED = -1  # in place of a cut's terminals; no terminal may then move across it
    ARCS_PER_CUT = 12  # the room for arcs, for each cut
    MOVES_PER_CUT = 4  # the room in the queue, for each cut


cdef struct Cut:
    double inside, worth  # the total node weight of its inside, and its worth
    uint64_t tag
    int64_t first  # of its `count` arcs
    int32_t count, terminals
    int32_t shrinks  # whether nodes may also leave its inside


cdef struct Move:
    float worth
    int32_t cut, node  # a node that leaves the inside is -1 - node


CUT = np.dtype([
    ("inside", "f8"), ("worth", "f8"), ("tag", "u8"), ("first", "i8"), ("count", "i4"),
    ("terminals", "i4"), ("shrinks", "i4"),
], align=True)
MOVE = np.dtype([("worth", "f4"), ("cut", "i4"), ("node", "i4")])


cdef inline void push(Move* heap, int64_t at, Move move) noexcept nogil:
    """Add a move to a binary heap of `at` moves, which has the largest worth on top."""
    while at and heap[(at - 1) >> 1].worth < move.worth:
        heap[at] = heap[(at - 1) >> 1]
        at = (at - 1) >> 1
    heap[at] = move


cdef inline Move pop(Move* heap, int64_t left) noexcept nogil:
    """Take the top off a heap, which leaves `left` moves."""
    cdef Move top = heap[0], last = heap[left]
    cdef int64_t at = 0, child = 1
    while child < left:
        child += child + 1 < left and heap[child + 1].worth > heap[child].worth
        if heap[child].worth <= last.worth:
            break
        heap[at] = heap[child]
        at, child = child, 2 * child + 1
    heap[at] = last
    return top


cdef int64_t SEED_ARCS = 4_000_000  # the room that growth leaves for the cuts that flows find


@cython.final
cdef class Growth:
    """A growing list of up to `most` cuts, and a queue of the moves that lead on from them.

    `homes` has each node's connected component, and `weights` its weight. With `counts_pairs`, a
    cut's effect is the product of the node weights on its two sides, and otherwise it is 1. With
    `spares_one`, the safest link of a cut need not fail.
    """

    cdef Graph graph
    cdef bint counts_pairs, spares_one
    cdef const int32_t[::1] ends, homes, terminals, home_terminals
    cdef const double[::1] link_weight, star_weight, node_weight, home_weight
    cdef const uint64_t[::1] node_tag  # the tags of an inside's nodes add up to that of its cut
    cdef const uint64_t[::1] link_tag
    cdef bint is_directed
    cdef uint64_t[::1] seen  # the tags of all that was kept or queued, in an open hash table
    cdef Cut[::1] cuts
    cdef int32_t[::1] arcs, queue
    cdef Move[::1] moves
    cdef int64_t arc_count, move_count, seen_count
    cdef double[::1] facing  # by node: the weight of the current cut's links at it
    cdef uint8_t[::1] is_marked  # by part
    cdef readonly int32_t count
    cdef readonly double mass  # the sum of probability times effect over the cuts
    cdef double unqueued  # the same sum over the moves for which the queue had no room

    def __init__(self, Graph graph, homes, weights, counts_pairs, spares_one, int64_t most):
        nodes, links = graph.node_count, graph.link_count
        self.graph, self.counts_pairs, self.spares_one = graph, counts_pairs, spares_one
        ends = np.column_stack((graph.tail, graph.head)).ravel()
        terminals = np.multiply(graph.is_terminal, graph.node_size, dtype=np.int32)
        with np.errstate(divide="ignore"):
            link_weight = np.minimum(-np.log(graph.link_failure), PERFECT)
        self.ends, self.homes, self.terminals, self.node_weight = ends, homes, terminals, weights
        self.home_terminals = np.bincount(homes, terminals).astype(np.int32)
        self.home_weight = np.bincount(homes, weights)
        self.link_weight = link_weight
        self.star_weight = np.bincount(ends, link_weight.repeat(2), nodes).astype(np.float64)
        link_tag, node_tag = np.random.SFC64(0).random_raw(links), np.zeros(nodes, np.uint64)
        np.bitwise_xor.at(node_tag, ends, link_tag.repeat(2))
        self.link_tag, self.node_tag = link_tag, node_tag
        self.cuts, self.moves = np.empty(most + 1, CUT), np.empty(MOVES_PER_CUT * most + 1, MOVE)
        self.arcs = np.empty(ARCS_PER_CUT * most + 8 * links + SEED_ARCS, np.int32)
        self.seen = np.zeros(1 << int(6 * most + 8).bit_length(), np.uint64)
        self.is_directed = np.any(graph.node_failure)
        self.facing, self.queue = np.zeros(nodes), np.zeros(nodes, np.int32)
        self.is_marked = np.zeros(links + nodes, np.uint8)

    cdef inline bint is_new(self, uint64_t tag) noexcept nogil:
        """Remember a tag. False if it is known or empty, or if the table is full."""
        if 4 * self.seen_count >= 3 * self.seen.shape[0] or not self.remember(tag):
            return False
        self.seen_count += 1
        return True

    cdef inline bint remember(self, uint64_t tag) noexcept nogil:
        cdef uint64_t mask = self.seen.shape[0] - 1, at = tag & mask
        while self.seen[at] != 0 and self.seen[at] != tag:
            at = (at + 1) & mask
        if self.seen[at] == tag:
            return False
        self.seen[at] = tag
        return True

    cdef inline bint is_unkept(self, const Cut* cut) noexcept nogil:
        """Remember a cut as kept. Return False if it was kept before, or is empty.

        A kept cut has a second tag, because a queued one may never be reached. Where nodes fail,
        the two directions of a cut are different failures, and get different tags.
        """
        cdef uint64_t tag = ~cut.tag
        cdef int32_t at, arc
        for at in range(cut.count if self.is_directed else 0):
            arc = self.arcs[cut.first + at]
            tag += self.link_tag[arc >> 1] * (arc & 1)
        return cut.tag != 0 and self.remember(tag)

    cdef inline double blocking(self, int32_t node, double links) noexcept nogil:
        """Return the weight of the event that a node, or links of weight `links`, are down."""
        cdef double failure = self.graph.node_failure[node]
        if failure == 0 or links < 1e-9:
            return links
        return -log(failure + (1 - failure) * exp(-links))

    cdef inline double effect(self, double inside, int32_t home) noexcept nogil:
        return max(inside * (self.home_weight[home] - inside), 1e-300) if self.counts_pairs else 1

    cdef inline bint has_room(self, int64_t spared=0) noexcept nogil:
        return (
            self.count < self.cuts.shape[0] - 1
            and self.arc_count + 2 * self.graph.link_count + spared < self.arcs.shape[0]
        )

    cdef inline Cut* begin(self, double inside, int32_t terminals, bint shrinks) noexcept nogil:
        cdef Cut* cut = &self.cuts[self.count]
        cut.inside, cut.terminals, cut.shrinks = inside, terminals, shrinks
        cut.first, cut.count, cut.tag = self.arc_count, 0, 0
        return cut

    cdef inline void extend(self, Cut* cut, int32_t arc) noexcept nogil:
        self.arcs[cut.first + cut.count] = arc
        cut.count += 1
        cut.tag ^= self.link_tag[arc >> 1]

    cdef inline int32_t arc_to(self, int32_t link, int32_t node) noexcept nogil:
        return 2 * link + (self.ends[2 * link + 1] == node)

    cdef void keep(self, Cut* cut) noexcept nogil:
        """Take in the cut that was begun, and queue the moves from it."""
        cdef const int32_t* arcs = &self.arcs[cut.first]
        cdef int32_t at, node
        cdef double weight = 0, spared = 0
        if not self.is_unkept(cut):
            return
        for at in range(cut.count):
            self.is_marked[arcs[at] >> 1] = True
            self.facing[self.ends[arcs[at]]] += self.link_weight[arcs[at] >> 1]
            self.facing[self.ends[arcs[at] ^ 1]] += self.link_weight[arcs[at] >> 1]
        for at in range(cut.count):
            node = self.ends[arcs[at]]
            if self.visit(node):
                weight += self.blocking(node, self.facing[node])
            if self.spares_one:
                spared = max(spared, self.blocking(node, self.link_weight[arcs[at] >> 1]))
        weight -= spared
        cut.worth = log(self.effect(cut.inside, self.homes[self.ends[arcs[0]]])) - weight
        self.mass += exp(cut.worth)
        for at in range(cut.count):
            node = self.ends[arcs[at]]
            if self.leave(node):
                self.offer(cut, node, False, weight)
        for at in range(cut.count if cut.shrinks else 0):
            if self.visit(self.ends[arcs[at] ^ 1]):
                self.offer(cut, self.ends[arcs[at] ^ 1], True, weight)
        for at in range(cut.count):
            self.leave(self.ends[arcs[at] ^ 1])
            self.is_marked[arcs[at] >> 1] = False
            self.facing[self.ends[arcs[at]]] = self.facing[self.ends[arcs[at] ^ 1]] = 0
        self.arc_count += cut.count
        self.count += 1

    cdef inline bint visit(self, int32_t node) noexcept nogil:
        """Mark a node. False if it was marked."""
        cdef bint was = self.is_marked[self.graph.link_count + node]
        self.is_marked[self.graph.link_count + node] = True
        return not was

    cdef inline bint leave(self, int32_t node) noexcept nogil:
        cdef bint was = self.is_marked[self.graph.link_count + node]
        self.is_marked[self.graph.link_count + node] = False
        return was

    cdef inline void offer(self, Cut* cut, int32_t node, bint leaves, double weight) noexcept nogil:
        """Queue the move of a node into the inside of a cut of this `weight`, or out of it."""
        cdef int32_t home = self.homes[node], sign = -1 if leaves else 1
        cdef Move move
        if self.terminals[node]:
            if cut.terminals == UNCOUNTED:
                return
            if not 0 < cut.terminals + sign * self.terminals[node] < self.home_terminals[home]:
                return
        weight += self.change(node, leaves)
        cdef double worth = -weight
        if self.counts_pairs:
            worth += log(self.effect(cut.inside + sign * self.node_weight[node], home))
        if self.move_count == self.moves.shape[0]:
            self.unqueued += exp(worth)
        elif worth > -PERFECT and self.is_new(cut.tag ^ self.node_tag[node]):
            move.worth, move.cut, move.node = worth, self.count, -1 - node if leaves else node
            push(&self.moves[0], self.move_count, move)
            self.move_count += 1

    cdef inline double change(self, int32_t node, bint leaves) noexcept nogil:
        """Return what moving a node adds to the weight of the cut; roughly, with parallel links."""
        cdef int32_t arc, link, other
        cdef double total, unfaced = self.star_weight[node] - self.facing[node], after
        if not self.graph.has_node_failures:
            return unfaced - self.facing[node]
        total = 0
        for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
            link, other = self.graph.arc_link[arc], self.graph.arc_node[arc]
            if self.is_marked[link] == leaves:
                after = self.facing[other] + (-1 if leaves else 1) * self.link_weight[link]
                total += self.blocking(other, after) - self.blocking(other, self.facing[other])
        if not leaves:
            return total - self.blocking(node, self.facing[node])
        # A node whose leaving frees nothing only adds to the cut, which is then not minimal.
        return total + self.blocking(node, unfaced) if total < -LEAST_RELIEF else PERFECT

    cdef Cut* carry_out(self, Move move) noexcept nogil:
        """Make the cut to which a move leads, in the room after the last one that was kept."""
        cdef Cut* old = &self.cuts[move.cut]
        cdef bint leaves = move.node < 0
        cdef int32_t at, arc, link, node = -1 - move.node if leaves else move.node
        cdef int32_t sign = -1 if leaves else 1
        cdef Cut* cut = self.begin(
            old.inside + sign * self.node_weight[node],
            old.terminals + sign * self.terminals[node],
            old.shrinks,
        )
        for at in range(old.count):
            arc = self.arcs[old.first + at]
            if self.ends[arc ^ leaves] == node:
                self.is_marked[arc >> 1] = True
            else:
                self.extend(cut, arc)
        for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
            link = self.graph.arc_link[arc]
            if not self.is_marked[link]:
                self.extend(cut, self.arc_to(link, node) ^ (not leaves))
            self.is_marked[link] = False
        return cut

    def add_stars(self, const int32_t[::1] nodes):
        """Add the cut around each of these terminals."""
        cdef int32_t node, arc
        cdef Py_ssize_t at
        cdef Cut* cut
        with nogil:
            for at in range(nodes.shape[0]):
                node = nodes[at]
                if self.terminals[node] == self.home_terminals[self.homes[node]]:
                    continue
                if self.has_room() and self.is_new(self.node_tag[node]):
                    cut = self.begin(self.node_weight[node], self.terminals[node], False)
                    for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
                        self.extend(cut, self.arc_to(self.graph.arc_link[arc], node) ^ 1)
                    self.keep(cut)

    def add_sides(self, const int32_t[::1] sources, starts, const int32_t[::1] parts, Stop stop):
        """For each source, add the cut around the nodes that it reaches with some parts down.

        For source i, those are `parts[starts[i]:starts[i + 1]]`.
        """
        cdef const int32_t[::1] first = starts
        cdef int32_t at, place
        with nogil:
            for at in range(sources.shape[0]):
                if not self.has_room() or is_stopped(stop):
                    break
                for place in range(first[at], first[at + 1]):
                    self.is_marked[parts[place]] = 2
                self.add_side(sources[at], &parts[0] + first[at], first[at + 1] - first[at])
        stop.check()

    cdef void add_side(self, int32_t source, const int32_t* parts, int32_t count) noexcept nogil:
        cdef Cut* cut = self.begin(0, 0, True)
        cdef int32_t at, arc, node, links = self.graph.link_count
        cdef uint8_t* marks = &self.is_marked[0]
        cdef int32_t found = reach(self.graph, source, marks, NULL, marks + links, &self.queue[0])
        for at in range(found):
            node = self.queue[at]
            cut.inside += self.node_weight[node]
            cut.terminals += self.terminals[node]
            for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
                if self.is_marked[links + self.graph.arc_node[arc]] != 1:
                    self.extend(cut, self.arc_to(self.graph.arc_link[arc], node) ^ 1)
        for at in range(found):
            self.leave(self.queue[at])
        for at in range(count):
            self.is_marked[parts[at]] = False
        if 0 < cut.terminals < self.home_terminals[self.homes[source]]:
            self.is_new(cut.tag)
            self.keep(cut)

    def add_cuts(self, const int32_t[::1] starts, const int32_t[::1] arcs, const double[::1] inside,
                 const int32_t[::1] terminals):
        """Add cuts that separate terminals. Cut i has the arcs `arcs[starts[i]:starts[i + 1]]`.

        `inside` has the node weight of each inside, and `terminals` its terminals, or -1 if
        unknown.
        """
        cdef int32_t at, place
        cdef Cut* cut
        with nogil:
            for at in range(inside.shape[0]):
                if not self.has_room():
                    break
                cut = self.begin(inside[at], terminals[at], True)
                for place in range(starts[at], starts[at + 1]):
                    self.extend(cut, arcs[place])
                self.is_new(cut.tag)
                self.keep(cut)

    def grow(self, int64_t least, int64_t most, double share, Stop stop not None):
        """Grow to `least` cuts, and on to `most` while the queue holds over `share` of `mass`."""
        with nogil:
            while self.move_count and self.count < most and self.has_room(SEED_ARCS):
                if is_stopped(stop) or (
                    self.count >= least
                    and exp(self.moves[0].worth) * self.move_count <= share * self.mass
                ):
                    break
                self.move_count -= 1
                self.keep(self.carry_out(pop(&self.moves[0], self.move_count)))
        stop.check()

    def unlisted(self):
        """Return probability times effect of the best cut that is only queued, and of them all."""
        worth = np.exp(self.moves.base["worth"][:self.move_count].astype(np.float64))
        return float(worth.max(initial=0.0)), float(worth.sum() + self.unqueued)

    def draw_unlisted(self, count):
        """Return the arcs of `count` cuts that are only queued, drawn by their worth."""
        cdef Cut* cut
        cdef Py_ssize_t at
        logs, drawn = self.moves.base["worth"][:self.move_count].astype(np.float64), []
        sums = np.cumsum(np.exp(logs - logs.max()))
        for at in np.searchsorted(sums, (np.arange(count) + 0.5) / count * sums[len(sums) - 1]):
            cut = self.carry_out(self.moves[at])
            drawn.append(self.arcs.base[cut.first:cut.first + cut.count].copy())
        return drawn

    def found(self):
        """Return the cuts' starts and arcs, their insides' weights and terminals, and effects."""
        cuts = self.cuts.base[:self.count]
        starts = np.append(cuts["first"], self.arc_count).astype(np.int32)
        arcs, inside = np.array(self.arcs[:self.arc_count]), cuts["inside"].copy()
        effects = np.ones(self.count)
        if self.counts_pairs:
            homes = np.asarray(self.homes)[np.asarray(self.ends)[arcs[starts[:self.count]]]]
            effects = np.maximum(inside * (np.asarray(self.home_weight)[homes] - inside), 1e-300)
        return starts, arcs, inside, cuts["terminals"].copy(), effects

"""A tracker for terminal connectivity on up to 63 links and 63 nodes, where only links fail.

It watches one cut, as `CutTracker` does, but every set is one word, and a search advances a whole
level at a time by table look-ups. For `gs` on the dodecahedron at q = 1e-3, this is 2.9 times
faster than `CutTracker`.
"""

cimport cython
from libc.stdint cimport int32_t, uint64_t

from netrel._ext.graph.bitset cimport bit_of
from netrel._ext.graph.graph cimport Graph
from netrel._ext.splitting.tracker cimport Tracker

import numpy as np

MOST_MEMBERS = 63


cdef by_bytes(images, combine):
    """Return a table of 8 * 256 sets, for mapping a set one byte at a time.

    `images` has a set for each member. An entry combines the images of the members in one value of
    one byte, by the NumPy function `combine`.
    """
    padded = np.zeros(64, np.uint64)
    padded[:len(images)] = images
    members = (np.arange(256)[:, None] >> np.arange(8) & 1).astype(np.uint64)
    return combine.reduce(padded.reshape(8, 1, 8) * members, axis=2).ravel()


cdef inline uint64_t half_union(const uint64_t* table, uint64_t members) noexcept nogil:
    return (
        (table[members & 255] | table[256 + (members >> 8 & 255)])
        | (table[512 + (members >> 16 & 255)] | table[768 + (members >> 24 & 255)])
    )


cdef inline uint64_t union_of(const uint64_t* table, uint64_t members, bint wide) noexcept nogil:
    """Return the union of the images of `members`. Unless `wide`, they must be below 32."""
    if wide:
        return half_union(table, members) | half_union(table + 1024, members >> 32)
    return half_union(table, members)


@cython.final
cdef class WordTracker(Tracker):
    # `cut` separates the terminals by itself. The repair of a link in `pivotal` is known to bring
    # the network up, for as long as nothing is down outside `suspects`.
    cdef uint64_t cut, pivotal, suspects
    cdef uint64_t source, terminals  # nodes
    cdef uint64_t source_star, goal_star  # links; no goal if there are more than two terminals
    cdef bint has_cut
    cdef const uint64_t[::1] adjacent, ends, borders  # tables by bytes: of links, links, nodes
    cdef char margin[64]

    def __init__(self, Graph graph not None):
        if max(graph.link_count, graph.node_count) > MOST_MEMBERS or graph.has_node_failures:
            raise ValueError("the network must be small, with nodes that do not fail")
        if graph.terminal_count < 2 or graph.max_clusters != 1 or graph.min_component:
            raise ValueError("the criterion must be that terminals are connected")
        super().__init__(graph)
        cdef int32_t link, node
        stars, adjacent, ends = [0] * graph.node_count, [], []
        for link in range(graph.link_count):
            stars[graph.tail[link]] ^= bit_of(link)  # so that a loop cancels
            stars[graph.head[link]] ^= bit_of(link)
        for link in range(graph.link_count):
            adjacent.append(stars[graph.tail[link]] | stars[graph.head[link]])
            ends.append(bit_of(graph.tail[link]) | bit_of(graph.head[link]))
        self.adjacent = by_bytes(adjacent, np.bitwise_or)
        self.ends = by_bytes(ends, np.bitwise_or)
        self.borders = by_bytes(stars, np.bitwise_xor)
        for node in graph.terminals:
            self.terminals |= bit_of(node)
        self.source = bit_of(graph.terminals[0])
        self.source_star = stars[graph.terminals[0]]
        self.goal_star = stars[graph.terminals[1]] if graph.terminal_count == 2 else 0

    cdef bint load(self, const uint64_t* target) noexcept nogil:
        self.down[0] = target[0]
        self.work += 1
        return (self.has_cut and not self.cut & ~target[0]) or self.find_cut(target[0])

    cdef uint64_t advance(self, int32_t word, uint64_t target) noexcept nogil:
        cdef uint64_t bit, repairs, held = 0, down = self.down[0]
        while True:
            repairs = self.cut & ~target
            if not repairs:
                self.down[0] = target
                return held
            bit = repairs & (~repairs + 1)
            down = (target & (bit - 1)) | (down & ~(bit - 1))
            if down & ~self.suspects:
                self.pivotal = 0
            if self.pivotal & bit or not self.find_cut(down ^ bit):
                self.suspects = self.suspects if self.pivotal & bit else down
                self.pivotal |= bit
                held |= bit
                target |= bit

    cdef inline bint find_cut(self, uint64_t down) noexcept nogil:
        """Make the border of the first terminal's component the cut, with the links `down`.

        Returns False, and keeps the old cut, if that component holds all the terminals.
        """
        cdef bint wide = self.element_count > 32
        cdef uint64_t nodes, before = 0, reached = self.source_star & ~down
        cdef int32_t byte
        while reached != before:
            if reached & self.goal_star:
                return False
            before = reached
            reached = union_of(&self.adjacent[0], reached, wide) & ~down
            self.work += 1
        nodes = self.source | union_of(&self.ends[0], reached, wide)
        if not self.terminals & ~nodes:
            return False
        self.cut, self.has_cut = 0, True
        for byte in range((self.graph.node_count + 7) // 8):
            self.cut ^= self.borders[256 * byte + (nodes >> 8 * byte & 255)]
        return True

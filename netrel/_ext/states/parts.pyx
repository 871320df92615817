"""The connected components of one state, by Rem's union-find on a fixed spanning forest.

It is laid out for states that are mostly up. On the dodecahedron at q = 1e-3, `crude` is 4 times
faster with it than with a depth-first search, and on the 50x50 grid at q = 0.01, 2.5 times.
"""

cimport cython
from libc.stdint cimport uint8_t

import numpy as np

from netrel._ext.arrays import scratch

TIE = np.dtype([("link", np.int32), ("one", np.int32), ("other", np.int32)])


cdef inline bint unite(int32_t* leader, int32_t one, int32_t other) noexcept nogil:
    """Merge the components of two ranks, and return False if they were one already.

    Rem's algorithm climbs from both ranks, and splices the later path onto the earlier one.
    """
    cdef int32_t above
    while leader[one] != leader[other]:
        if leader[one] < leader[other]:
            one, other = other, one
        above = leader[one]
        leader[one] = leader[other]
        if above == one:
            return True
        one = above
    return False


cdef inline bint has_end_down(Parts parts, const Tie* tie) noexcept nogil:
    cdef const uint8_t* node_down = &parts.state.down[parts.graph.link_count]
    return node_down[parts.node_at[tie.one]] | node_down[parts.node_at[tie.other]]


def _ties(links, ones, others):
    ties = np.empty(len(links), TIE)
    ties["link"], ties["one"], ties["other"] = links, ones, others
    return ties


@cython.final
cdef class Parts:
    def __init__(self, State state not None):
        """Nothing may be down in `state` yet."""
        self.state, self.graph = state, state.graph
        state.search()
        visits, rank = state.visits.base, np.asarray(state.position)
        self.node_at = visits["node"].copy()
        self.terminal_ranks = np.sort(rank[self.graph.terminals])
        self.forest = _ties(visits["link"], np.arange(len(visits)), visits["parent"])
        is_chord = np.ones(self.graph.link_count, bool)
        is_chord[visits["link"][visits["link"] >= 0]] = False
        links = np.flatnonzero(is_chord)
        self.chords = _ties(links, rank[self.graph.tail][links], rank[self.graph.head][links])
        self.leader = scratch(len(visits), np.int32)
        self.size = scratch(len(visits), np.int32)

    cdef int32_t connect(self) noexcept nogil:
        cdef int32_t* leader = &self.leader[0]
        cdef const uint8_t* down = &self.state.down[0]
        cdef const Tie* tie
        cdef bint nodes_fail = self.graph.has_node_failures
        cdef int32_t count = 0
        cdef Py_ssize_t at
        for at in range(self.forest.shape[0]):
            tie = &self.forest[at]
            if tie.link < 0 or down[tie.link] or (nodes_fail and has_end_down(self, tie)):
                leader[at] = <int32_t>at
                count += 1
            else:
                leader[at] = leader[tie.other]
        for at in range(self.chords.shape[0]):
            tie = &self.chords[at]
            if count == 1:
                break
            if leader[tie.one] == leader[tie.other] or down[tie.link]:
                continue
            if not (nodes_fail and has_end_down(self, tie)):
                count -= unite(leader, tie.one, tie.other)
        return count

    cdef void measure(self) noexcept nogil:
        cdef int32_t rank, first
        for rank in range(self.graph.node_count):
            first = self.leader[rank] = self.leader[self.leader[rank]]
            self.size[rank] = 0
            self.size[first] += self.graph.node_size[self.node_at[rank]]

    cdef int32_t count_clusters(self) noexcept nogil:
        cdef int32_t at, rank, count = 0
        for at in range(self.graph.terminal_count):
            rank = self.terminal_ranks[at]
            while self.leader[rank] != rank:
                self.leader[rank] = self.leader[self.leader[rank]]
                rank = self.leader[rank]
            self.leader[self.terminal_ranks[at]] = rank
            self.size[rank] = 0
        for at in range(self.graph.terminal_count):
            rank = self.leader[self.terminal_ranks[at]]
            count += self.size[rank] == 0
            self.size[rank] = 1
        return count

"""Crude Monte Carlo for one-way links and hop limits, by bit-parallel search.

Each bit of a vector stands for one state, so a round of Bellman-Ford relaxations over the arcs
serves a whole batch of states at once.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

from netrel._ext.crude.failures cimport FailureRows
from netrel._ext.crude.lanes cimport (
    LANES,
    WORDS,
    Lanes,
    aligned_rows,
    both,
    either,
    has_any,
    list_lanes,
    spread,
    without,
)
from netrel._ext.sampling.sampler cimport Sampler
from netrel._ext.sampling.stop cimport is_stopped
from netrel._ext.sampling.tally cimport add_many

import numpy as np

from netrel._ext.arrays import scratch


@cython.final
cdef class BitParallelPaths(Sampler):
    """A sample is 1 if the root fails to reach some terminal. `arcs` is from `route_arcs`.

    With a hop limit, the search takes one hop in each round. Without one it takes as many as it
    can, and goes through the arcs forwards and backwards in turn.
    """

    cdef FailureRows failures  # by part
    cdef const int32_t[::1] links, tails, heads, earliest, latest, terminals
    cdef const int32_t[:, ::1] members
    cdef uint64_t[::1] room
    cdef Lanes* reached  # by node, before this round
    cdef Lanes* reaching  # and after it
    cdef int32_t link_count, node_count
    cdef bint has_limit
    cdef readonly int64_t work  # in nominal nanoseconds

    def __init__(self, problem, arcs):
        self.link_count, self.node_count = problem.link_count, problem.node_count
        self.links, self.tails, self.heads, self.earliest, self.latest = arcs
        self.terminals = np.flatnonzero(problem.is_terminal).astype(np.int32)
        self.members = np.zeros((0, 2), np.int32) if problem.members is None else problem.members
        self.failures = FailureRows(problem.part_failure, False)
        self.has_limit = problem.question.hop_limit is not None
        self.room = scratch(WORDS * (2 * self.node_count + self.link_count + 1), np.uint64)
        self.reached = aligned_rows(self.room)
        self.reaching = self.reached + self.node_count * self.has_limit

    cdef void draw_all(self, int64_t count) noexcept nogil:
        cdef int32_t[LANES] listed
        cdef int32_t at, used
        cdef int64_t drawn = 0, lost = 0
        cdef Lanes unserved
        self.failures.seed(&self.random)
        while drawn < count and not is_stopped(self.stop):
            used = min(count - drawn, <int64_t>LANES)
            self.draw_batch(&unserved)
            for at in range(list_lanes(&unserved, listed)):
                lost += listed[at] < used
            drawn += used
        add_many(&self.tally, 0, drawn - lost)
        add_many(&self.tally, 1, lost)

    cdef void draw_batch(self, Lanes* unserved) noexcept nogil:
        """Draw a batch of states, and mark in `unserved` those that cut off a terminal."""
        cdef const Lanes* down = self.failures.down
        cdef Lanes* broken = self.reached + 2 * self.node_count  # by link
        cdef Lanes served
        cdef bint has_grown
        cdef int32_t at, link, hops = 1
        self.failures.draw(&self.random)
        for at in range(self.link_count):
            broken[at] = down[at]
        for at in range(self.members.shape[0]):
            link = self.members[at, 1]
            broken[link] = either(broken[link], down[self.members[at, 0]])
        for at in range(2 * self.node_count):
            self.reached[at] = spread(0)
        at = self.node_count - 1
        self.reached[at] = self.reaching[at] = spread(-<uint64_t>1)
        self.work += <int64_t>self.failures.cost + self.link_count + 2 * self.node_count + 200
        while True:
            has_grown, hops = self.advance(broken, hops), hops + 1
            served = spread(-<uint64_t>1)
            for at in range(self.terminals.shape[0]):
                served = both(served, self.reached[self.terminals[at]])
            unserved[0] = without(spread(-<uint64_t>1), served)
            if not (has_grown and has_any(unserved[0])) or is_stopped(self.stop):
                return

    cdef bint advance(self, const Lanes* broken, int32_t hops) noexcept nogil:
        """Take round number `hops` with the `broken` links down. False if nothing is new."""
        cdef const Lanes* node_down = self.failures.down + self.link_count
        cdef Lanes fresh, any_fresh = spread(0)
        cdef int32_t at, arc, head, count = self.links.shape[0]
        for at in range(count):
            arc = at if self.has_limit or hops & 1 else count - 1 - at
            if self.has_limit and self.earliest[arc] > hops:
                count = at
                break
            if self.has_limit and self.latest[arc] < hops:
                continue
            head = self.heads[arc]
            fresh = without(self.reached[self.tails[arc]], self.reaching[head])
            fresh = without(fresh, either(broken[self.links[arc]], node_down[head]))
            self.reaching[head] = either(self.reaching[head], fresh)
            any_fresh = either(any_fresh, fresh)
        for at in range(self.node_count * self.has_limit):
            self.reached[at] = self.reaching[at]
        self.work += 3 * count + self.node_count
        return has_any(any_fresh)

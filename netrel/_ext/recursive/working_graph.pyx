"""One step of recursive variance reduction (Cancela, El Khadiri and Rubino 2008).

A step takes a cutset and, for `rvr-pc`, a pathset. The network is down if the whole cutset fails,
and up if the whole pathset works. The remaining probability is divided among *branches*, by the
first arc that decides otherwise, and each branch is a smaller network. This module computes those
probabilities. Subclasses of `WorkingGraph` choose the sets and change the graph.
"""

from libc.string cimport memcpy

import numpy as np

from netrel._ext.arrays import scratch


cdef void weigh(Split* split, bint with_pathset) noexcept nogil:
    """Replace the arcs' failure probabilities in `split` by the branches' probabilities.

    It also sets their running sums, and `down`, `open` and `up`.
    """
    cdef double* chance = split.chance
    cdef double* reach = split.reach
    cdef double failure, all_down = 1, all_up = 0, total = 0
    cdef int32_t at, first = with_pathset and split.size > 0
    if first:
        # The pathset's branches divide the case in which the shared arc works.
        all_down, all_up = chance[0], 1 - chance[0]
        chance[0] = reach[0] = 0
    for at in range(first, split.cut_size):
        failure = chance[at]
        chance[at] = all_down * (1 - failure)
        all_down *= failure
        total += chance[at]
        reach[at] = total
    for at in range(split.cut_size, split.size):
        failure = chance[at]
        chance[at] = all_up * failure
        all_up *= 1 - failure
        total += chance[at]
        reach[at] = total
    split.down, split.open, split.up = all_down, total, all_up


cdef class WorkingGraph:
    cdef void choose(self, Split* split) noexcept nogil:
        split.cut_size = split.size = 0

    cdef void follow(self, const int32_t* arcs, int32_t cut_size, int32_t branch) noexcept nogil:
        pass

    cdef void divide(self, Split* split) noexcept nogil:
        cdef double lost = self.header.lost
        if self.header.terminals == 1:
            split.cut_size = split.size = 0
            split.down, split.open, split.up = lost, 0, 1 - lost
            return
        self.choose(split)
        weigh(split, self.with_pathset)
        self.work += 40 + 5 * <int64_t>split.size
        split.down = either_fails(lost, split.down)
        split.open *= 1 - lost
        split.up *= 1 - lost

    cdef void restart(self) noexcept nogil:
        self.restore(&self.start[0])

    cdef void save(self, double* copy) noexcept nogil:
        memcpy(copy, &self.state[0], self.state.shape[0] * sizeof(double))

    cdef void restore(self, const double* copy) noexcept nogil:
        memcpy(&self.state[0], copy, self.state.shape[0] * sizeof(double))
        self.work += self.state.shape[0] // 4

    def step(self):
        """Return the probabilities that the next step ends down, undecided and up.

        The fourth result is an array with the probability of each branch.
        """
        cdef Split split
        cdef SplitStore store = SplitStore(self, 1)
        store.attach(&split, 0)
        with nogil:
            self.divide(&split)
        self.stop.check()
        chances = np.asarray(store.chance)[: split.size] * (1 - self.header.lost)
        return split.down, split.open, split.up, chances

    def descend(self, int32_t branch):
        """Go down one branch of the next step."""
        cdef Split split
        cdef SplitStore store = SplitStore(self, 1)
        store.attach(&split, 0)
        self.divide(&split)
        self.stop.check()
        if not 0 <= branch < split.size or split.chance[branch] == 0:
            raise ValueError("the step has no such branch")
        self.follow(split.arcs, split.cut_size, branch)

    def undo(self):
        """Go back to the graph as it was built."""
        self.restart()

    def __bytes__(self):
        return bytes(self.state)


cdef class SplitStore:
    def __init__(self, WorkingGraph graph not None, Py_ssize_t slots):
        self.width = graph.most_branches
        self.arcs = scratch(slots * self.width, np.int32)
        self.chance = scratch(slots * self.width, np.float64)
        self.reach = scratch(slots * self.width, np.float64)

    cdef void attach(self, Split* split, Py_ssize_t slot) noexcept nogil:
        split.arcs = &self.arcs[slot * self.width]
        split.chance = &self.chance[slot * self.width]
        split.reach = &self.reach[slot * self.width]

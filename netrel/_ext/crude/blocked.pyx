"""Which of many cuts are blocked, in 256 states at once."""

cimport cython
from libc.stdlib cimport qsort

from netrel._ext.crude.lanes cimport (
    LANES,
    WORDS,
    aligned_rows,
    both,
    either,
    has_any,
    has_wide,
    list_lanes,
    wide,
    without,
)

import numpy as np

from netrel._ext.arrays import scratch

cdef enum:
    BRANCH_COST = 12  # in nanoseconds


cdef struct Cut:
    const int32_t* literals
    int32_t size, number


cdef inline int32_t shared_prefix(const Cut* a, const Cut* b) noexcept nogil:
    cdef int32_t at = 0
    while at < a.size and at < b.size and a.literals[at] == b.literals[at]:
        at += 1
    return at


cdef int compare_cuts(const void* first, const void* second) noexcept nogil:
    cdef const Cut* a = <const Cut*>first
    cdef const Cut* b = <const Cut*>second
    cdef int32_t at = shared_prefix(a, b)
    if at == a.size or at == b.size:
        return (a.size > b.size) - (a.size < b.size)
    return a.literals[at] - b.literals[at]


cdef inline void copy_path(
    CutTree tree, int32_t length, const Lanes* down, Lanes* copy
) noexcept nogil:
    cdef Lanes blocked = tree.holding[length]
    cdef int32_t depth, row
    for depth in range(length):
        row = tree.branches[tree.path[depth]].row
        copy[row] = either(copy[row], both(down[row], blocked))
        row = tree.branches[tree.path[depth]].other_row
        copy[row] = either(copy[row], both(down[row], blocked))
    tree.work += BRANCH_COST * length


cdef inline void add_effect(CutTree tree, const Lanes* lanes, double effect) noexcept nogil:
    cdef int32_t[LANES] listed
    cdef int32_t at, count = list_lanes(lanes, listed)
    for at in range(count):
        tree.effect_sums[listed[at]] += effect
    tree.work += BRANCH_COST + 2 * count


cdef inline void search(CutTree tree, const Lanes* down, Lanes* lanes, Lanes* copy) noexcept nogil:
    cdef int32_t at = 0
    cdef int64_t tested = 0
    cdef Branch branch
    cdef Lanes held, live = lanes[0]
    tree.holding[0] = live
    while at < tree.branch_count:
        branch = tree.branches[at]
        held = both(tree.holding[branch.depth], either(down[branch.row], down[branch.other_row]))
        tested += 1
        if not has_any(both(held, live)):
            at = branch.after
            continue
        tree.holding[branch.depth + 1] = held
        tree.path[branch.depth] = at
        at += 1
        if branch.cut and tree.effects != NULL:
            add_effect(tree, &held, tree.effects[branch.cut - 1])
        if branch.cut and copy != NULL:
            copy_path(tree, branch.depth + 1, down, copy)
        elif branch.cut and tree.effects == NULL:
            live = without(live, held)
            if not has_any(live):
                break
    lanes[0] = live
    tree.work += BRANCH_COST * tested


cdef wide search_wide(CutTree tree, const Lanes* down, Lanes* lanes, Lanes* copy) noexcept nogil:
    search(tree, down, lanes, copy)


@cython.final
cdef class CutTree:
    """`literal_rows` has the two rows of each literal. The cuts must be valid and not empty."""

    def __init__(self, starts, literals, literal_rows, bint is_portable):
        longest = np.diff(starts).max()
        self.is_wide = has_wide() and not is_portable
        self.branches = np.zeros(len(literals), np.dtype("i4,i4,i4,i4,i4"))
        self.path = scratch(longest, np.int32)
        self.room = scratch(WORDS * (longest + 2), np.uint64)
        self.holding = aligned_rows(self.room)
        self._grow(starts, literals, literal_rows)

    def _grow(self, const int32_t[::1] starts, const int32_t[::1] literals, int32_t[:, ::1] rows):
        cdef int32_t at, depth, shared, literal, count = starts.shape[0] - 1
        cdef uint64_t[::1] room = np.zeros(2 * count, np.uint64)
        cdef Cut* cuts = <Cut*>&room[0]
        for at in range(count):
            cuts[at] = Cut(&literals[starts[at]], starts[at + 1] - starts[at], at + 1)
        qsort(cuts, count, sizeof(Cut), compare_cuts)
        for at in range(count):
            shared = shared_prefix(&cuts[at - 1], &cuts[at]) if at else 0
            for depth in range(shared, cuts[at].size):
                literal, self.path[depth] = cuts[at].literals[depth], self.branch_count
                self.branches[self.branch_count] = Branch(
                    rows[literal, 0], rows[literal, 1], depth, 0, 0
                )
                self.branch_count += 1
            for depth in range(cuts[at].size):
                self.branches[self.path[depth]].after = self.branch_count
            self.branches[self.path[cuts[at].size - 1]].cut = cuts[at].number

    cdef void drop_blocked(self, const Lanes* down, Lanes* lanes) noexcept nogil:
        self.copy_blocked(down, lanes, NULL)

    cdef void copy_blocked(self, const Lanes* down, Lanes* lanes, Lanes* copy) noexcept nogil:
        if self.is_wide:
            search_wide(self, down, lanes, copy)
        else:
            search(self, down, lanes, copy)

"""A tracker for risk groups, which wraps a tracker that knows nothing of them.

The inner tracker sees a link as down when the link or any of its groups is down. On the 20x20 grid
with 35 groups, `gs` is 6 times faster this way than with `SetTracker`.
"""

cimport cython
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memset

from netrel._ext.graph.bitset cimport bit_of, contains, discard, first_member, insert
from netrel._ext.splitting.tracker cimport Tracker

import numpy as np

from netrel._ext.arrays import scratch


@cython.final
cdef class GroupTracker(Tracker):
    cdef Tracker plain
    cdef const int32_t[::1] first, members
    cdef uint64_t[::1] groups, covered, seen  # sets of parts
    cdef int32_t[::1] covers  # by link: how many of its groups are down

    def __init__(self, problem, Tracker plain not None):
        super().__init__(problem.graph)
        self.plain = plain
        self.first, self.members = problem.members_by_part
        self.groups, self.covered, self.seen = [
            scratch(self.word_count, np.uint64) for _ in range(3)
        ]
        self.covers = scratch(problem.link_count, np.int32)
        for group in np.flatnonzero(np.diff(self.first)):
            insert(&self.groups[0], group)

    cdef bint load(self, const uint64_t* target) noexcept nogil:
        cdef int32_t word, at, group
        cdef uint64_t groups
        memset(&self.covers[0], 0, self.covers.shape[0] * sizeof(int32_t))
        memset(&self.covered[0], 0, self.word_count * sizeof(uint64_t))
        for word in range(self.word_count):
            self.down[word] = target[word]
            groups = target[word] & self.groups[word]
            while groups:
                group, groups = first_member(word, groups), groups & (groups - 1)
                for at in range(self.first[group], self.first[group + 1]):
                    self.covers[self.members[at]] += 1
                    insert(&self.covered[0], self.members[at])
        for word in range(self.word_count):
            self.seen[word] = (self.down[word] | self.covered[word]) & ~self.groups[word]
        cdef bint is_down = self.plain.load(&self.seen[0])
        self.work = self.plain.work
        return is_down

    cdef uint64_t advance(self, int32_t word, uint64_t target) noexcept nogil:
        """As `Tracker.advance`. The word's groups take their turns after its other parts."""
        cdef uint64_t groups = self.groups[word], changes = (self.down[word] ^ target) & groups
        cdef uint64_t held = self.plain.advance(word, (target | self.covered[word]) & ~groups)
        cdef int32_t group
        self.down[word] = (self.down[word] & groups) | ((target | held) & ~groups)
        while changes:
            group, changes = first_member(word, changes), changes & (changes - 1)
            if target & bit_of(group):
                self.cover(self.first[group], self.first[group + 1])
            elif not self.uncover(self.first[group], self.first[group + 1]):
                held |= bit_of(group)
                continue
            self.down[word] ^= bit_of(group)
        self.work = self.plain.work
        return held

    cdef void cover(self, int32_t first, int32_t end) noexcept nogil:
        """Take down `members[first:end]`, the links of a group that fails."""
        cdef int32_t at, link
        for at in range(first, end):
            link = self.members[at]
            self.covers[link] += 1
            insert(&self.covered[0], link)
            self.plain.advance(link >> 6, self.plain.down[link >> 6] | bit_of(link))

    cdef bint uncover(self, int32_t first, int32_t end) noexcept nogil:
        """Repair the links of a group and return True, unless that would bring the network up."""
        cdef int32_t at, link
        for at in range(first, end):
            link = self.members[at]
            self.covers[link] -= 1
            if self.covers[link]:
                continue
            discard(&self.covered[0], link)
            if not contains(&self.down[0], link) and self.plain.advance(
                link >> 6, self.plain.down[link >> 6] & ~bit_of(link)
            ):
                self.cover(first, at + 1)
                return False
        return True

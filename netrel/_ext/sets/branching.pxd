from libc.stdint cimport int32_t, int64_t

from netrel._ext.sampling.stop cimport Stop
from netrel._ext.sets.finder cimport Finder
from netrel._ext.sweep.buffers cimport Buffer


cdef struct Frame:
    # A failing set. Its open parts before `decided` are forced down, but the last is up for as
    # long as its branch is explored.
    int64_t first
    int32_t count, decided
    double weight


cdef class Branching:
    # Splits the event that a row is lost into disjoint ones, by factoring on failing sets. Either
    # all open parts of a set stay down, which is a leaf, or one is the first that does not.
    cdef Finder finder
    cdef Stop stop
    cdef const double* stays  # by part: the chance that it stays down
    cdef double exponent  # that chance is its q to this power
    cdef bint weighs_repairs  # whether a branch's weight has the chance of the parts that are up
    cdef Buffer frames, stack
    cdef int32_t depth
    cdef int64_t branches, allowance  # those taken for the row so far, and bytes
    # The sets that `keep` has kept, with `near_end` for each.
    cdef Buffer kept, sizes
    cdef int64_t kept_count, kept_size

    cdef void explore(self, int32_t row) noexcept nogil
    cdef void push(self, int32_t count, double weight) noexcept nogil
    cdef void keep(self, int32_t count, double least) noexcept nogil
    # For subclasses. The chance with which a branch was taken, or 0 if it is not; its likeliest
    # leaf weighs about `worth`.
    cdef double survival(self, double worth) noexcept nogil
    cdef void meet_set(self, int32_t count) noexcept nogil
    cdef void meet_leaf(self, double weight) noexcept nogil

from libc.stdint cimport int32_t, int64_t

from netrel._ext.sampling.stop cimport Stop
from netrel._ext.sets.finder cimport Finder
from netrel._ext.frontier.buffers cimport Buffer, Memory


cdef struct Frame:
    # A failing set. Its first `decided` open parts are forced down, except that the last of them is
    # up for as long as its branch is explored.
    int64_t first
    int32_t count, decided
    double weight  # the probability of the decisions so far
    double worth  # about that of its likeliest leaf, which no leaf of its branches exceeds


cdef class Branching:
    cdef Finder finder
    cdef Stop stop
    cdef const double* stays  # by part: the chance that it stays down
    cdef double exponent  # that chance is its q to this power
    cdef bint weighs_repairs  # whether a branch's weight has the chance of the parts that are up
    cdef Memory memory
    cdef Buffer frames, stack  # the sets on the way to the branch in hand, and their open parts
    cdef int32_t depth
    cdef int64_t branches  # taken so far for the row in hand
    cdef bint is_out_of_memory
    cdef bint is_spent  # set by a hook, to leave the other branches of the row untried

    # Go through the branches of a row, in the state that the finder has loaded.
    cdef void explore(self, int32_t row) noexcept nogil
    cdef void push(self, int32_t count, double weight) noexcept nogil
    # The hooks of a subclass. `survival` decides whether to take a branch whose likeliest leaf has
    # about the probability `worth`, and which has come so far with the chance `before`. It returns
    # the whole chance of taking the branch, or 0 if it did not.
    cdef double survival(self, double worth, double before) noexcept nogil
    cdef void meet_set(self, int32_t count) noexcept nogil
    cdef void meet_leaf(self, double weight) noexcept nogil

from libc.stdint cimport int32_t, int64_t, uint8_t

from netrel._ext.graph.graph cimport Graph
from netrel._ext.frontier.buffers cimport Buffer, Memory

cdef enum Status:
    UP
    OPEN  # down, but a failing set that holds it pays its weight
    FORCED  # down, and free of charge


cdef class Finder:
    cdef char margin_before[64]
    cdef Graph graph
    cdef uint8_t[::1] status  # by part
    cdef const double[::1] weight  # minus the log of its q
    cdef readonly int32_t row_count, turn_count
    cdef readonly int64_t work  # in nominal nanoseconds
    # Of the set last found:
    cdef int32_t[::1] parts
    cdef double least_weight  # of its open parts, or a lower bound on that
    cdef int32_t near_end  # an end of its row, on the side that is quicker to search

    # The sets that `keep` has kept: their parts, and the size and `near_end` of each.
    cdef Memory memory
    cdef Buffer kept, sizes
    cdef int64_t kept_count, kept_size

    # Keep a set for `found`, if its probability is at least `least`.
    cdef void keep(self, const int32_t* parts, int32_t count, double least) noexcept nogil
    # Take `status` as a new state. Until the next `load`, only its open parts may change.
    cdef void load(self) noexcept nogil
    # Return -1 if the row is not lost in that state. Rows with one key have the same failing sets.
    cdef int64_t key_of(self, int32_t row) noexcept nogil
    # Put a failing set of the row in `parts`, and return its size, or -1 if there is none.
    cdef int32_t find(self, int32_t row) noexcept nogil
    # A search splits the failing sets of all rows into turns, which it takes in order after `load`.
    # During a turn, `find` ignores its row, and keeps to the sets of that turn.
    cdef void begin_turn(self, int32_t turn) noexcept nogil

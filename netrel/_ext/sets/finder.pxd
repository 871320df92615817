from libc.stdint cimport int32_t, int64_t, uint8_t

from netrel._ext.graph.graph cimport Graph
from netrel._ext.sweep.buffers cimport Buffer, Memory

cdef enum Status:
    UP
    OPEN  # down for now, at the price of its weight
    FORCED  # down in any case


cdef class Finder:
    # Finds likely failing sets among the parts that are down. A question has one *row*, or a table
    # of them, and each row is lost or not in a state.
    cdef char margin_before[64]
    cdef Graph graph
    cdef uint8_t[::1] status  # by part
    cdef const double[::1] weight  # minus the log of its q
    cdef readonly int32_t row_count, turn_count
    cdef readonly int64_t work  # in nominal nanoseconds
    # Of the set last found:
    cdef int32_t[::1] parts
    cdef double least_weight  # of its open parts; where that is cheap, no other set's is less
    cdef int32_t near_end  # an end of its row, on the side that is quicker to search

    # The sets that `keep` has kept: their parts, and the size and `near_end` of each.
    cdef Memory memory
    cdef Buffer kept, sizes
    cdef int64_t kept_count, kept_size

    # Keep a set for `found`, if its probability is at least `least`.
    cdef void keep(self, const int32_t* parts, int32_t count, double least) noexcept nogil
    # Take `status` as a new state. Until the next, only its open parts may change.
    cdef void load(self) noexcept nogil
    # -1 if the row is not lost in that state. Rows of one key have the same failing sets in it.
    cdef int64_t key_of(self, int32_t row) noexcept nogil
    # Put a failing set of the row in `parts`, and return its size, or -1 if there is none.
    cdef int32_t find(self, int32_t row) noexcept nogil
    # A search takes its turns in order, after `load`. Until the next, `find` ignores its row and
    # keeps to that turn's share of all the rows' failing sets.
    cdef void begin_turn(self, int32_t turn) noexcept nogil

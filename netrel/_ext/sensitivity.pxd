from libc.stdint cimport int32_t, int64_t, uint8_t

from netrel._ext.graph cimport Graph
from netrel._ext.loss cimport Evaluator, Rule
from netrel._ext.state cimport State
from netrel._ext.stop cimport Stop


cdef struct Pieces:
    # What a node's failure would cut off below it in the depth-first forest.
    int64_t damage
    int32_t size, terminals


cdef class Sensitivities:
    # Sums, for each component, a sample of the derivative of the mean loss by its q. Samples are
    # kept as offsets from those of the *usual* state, in which only what is always down is down,
    # so a state that has the usual differences need not be added at all.
    cdef Evaluator evaluator
    cdef State state
    cdef Graph graph
    cdef Rule rule
    cdef double usual_loss
    cdef double[::1] difference  # the loss with a component down, less the loss with it up
    cdef double[::1] usual, total, squares
    cdef bint uses_score
    cdef const double[::1] failure
    cdef const uint8_t[::1] is_scored
    cdef Pieces[::1] pieces
    cdef uint8_t[::1] is_joined

    # Add the state as `weight` samples and return its loss, with the evaluator's
    # `is_disconnected` unknown. If `stop` is set the sums are spoilt.
    cdef double add_state(self, double weight, Stop stop) noexcept nogil
    cdef double take_differences(self, Stop stop) noexcept nogil
    cdef double differences_by_flips(self, Stop stop) noexcept nogil
    cdef void differences_of_up(self, int64_t damage) noexcept nogil
    cdef int64_t link_repair(self, int32_t link) noexcept nogil
    cdef int64_t node_repair(self, int32_t node) noexcept nogil

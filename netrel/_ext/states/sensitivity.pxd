from libc.stdint cimport uint8_t

from netrel._ext.states.differences cimport Differences
from netrel._ext.states.local_differences cimport LocalDifferences
from netrel._ext.graph.graph cimport Graph
from netrel._ext.states.loss cimport Evaluator, Rule
from netrel._ext.states.state cimport State
from netrel._ext.sampling.stop cimport Stop


cdef class Sensitivities:
    # Sums, for each component, a sample of the derivative of the mean loss by its q. Samples are
    # kept as offsets from those of the *usual* state, in which only what is always down is down,
    # so a state that has the usual differences need not be added at all.
    cdef char margin_before[64]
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
    cdef Differences differences
    cdef LocalDifferences local  # None for two-path pairs
    # The sums of `local.lost` and its square stand for the offsets that its slopes imply.
    # So for a component that it lists, `total` and `squares` get only what those miss.
    cdef double total_lost, squares_lost
    cdef char margin_after[64]

    # Add the state as `weight` samples and give its loss, unless that takes a whole search.
    cdef bint add_locally(self, double weight, double* loss) noexcept nogil
    # Add the state as `weight` samples and return its loss, with the evaluator's
    # `is_disconnected` unknown. If `stop` is set the sums are spoilt.
    cdef double add_state(self, double weight, Stop stop) noexcept nogil
    cdef double take_differences(self, Stop stop) noexcept nogil
    cdef double differences_by_flips(self, Stop stop) noexcept nogil

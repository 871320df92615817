from libc.stdint cimport uint8_t

from netrel._ext.states.differences cimport Differences
from netrel._ext.states.local_differences cimport LocalDifferences
from netrel._ext.graph.graph cimport Graph
from netrel._ext.states.loss cimport Evaluator, Rule
from netrel._ext.states.state cimport State
from netrel._ext.sampling.stop cimport Stop


cdef class Sensitivities:
    # Samples are summed as offsets from those of the usual state, so a state that has the usual
    # differences need not be added at all.
    cdef char margin_before[64]
    cdef Evaluator evaluator
    cdef State state
    cdef Graph graph
    cdef Rule rule
    cdef double usual_loss
    cdef double[::1] difference  # the loss with a part down, less the loss with it up
    cdef double[::1] usual, total, squares
    cdef bint uses_score
    cdef const double[::1] failure
    cdef const uint8_t[::1] is_scored
    cdef Differences differences
    cdef LocalDifferences local  # None for two-path pairs
    # A part that `local` does not list has the offset -local.lost * local.slope. These two sums, of
    # `local.lost` and its square, stand for that offset in all parts at once. So for a listed part,
    # `total` and `squares` get only the correction.
    cdef double total_lost, squares_lost
    cdef char margin_after[64]

    # Add the state as `weight` samples and set `loss`, by a local search. Return False, with
    # nothing added, if the state needs a search of the whole network.
    cdef bint add_locally(self, double weight, double* loss) noexcept nogil
    # Add the state as `weight` samples by a search of the whole network, and return its loss. If
    # `stop` is set, the sums are not valid.
    cdef double add_state(self, double weight, Stop stop) noexcept nogil
    cdef double take_differences(self, Stop stop) noexcept nogil
    cdef double differences_by_flips(self, Stop stop) noexcept nogil

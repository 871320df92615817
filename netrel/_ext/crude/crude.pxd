from libc.stdint cimport int32_t, int64_t, uint64_t

from netrel._ext.graph.graph cimport Graph
from netrel._ext.states.loss cimport StateLoss
from netrel._ext.states.local_loss cimport LocalLoss
from netrel._ext.sampling.sampler cimport Sampler
from netrel._ext.states.sensitivity cimport Sensitivities
from netrel._ext.states.state cimport State


cdef class StateSampler(Sampler):
    cdef Graph graph
    cdef State state
    cdef StateLoss evaluator
    cdef Sensitivities sensitivities  # None unless they are wanted
    cdef LocalLoss local_loss  # None if every state is to be evaluated in full
    cdef bint given_disconnected, knows_usual_differences
    # In the *usual state*, only the parts that are always down are down.
    cdef double usual_loss
    cdef bint is_usually_disconnected
    cdef int64_t usual_count  # samples with its outcome that are not yet in the tally
    cdef readonly int64_t full_passes  # evaluations of the whole network so far

    # Evaluate the current state, count it as `count` samples, and go back to the usual state.
    cdef void observe(self, int64_t count) noexcept nogil
    # Tally `count` states with this loss, unless they miss a conditional measure's condition.
    cdef void record(self, double loss, bint is_disconnected, int64_t count) noexcept nogil


cdef class CrudeSampler(StateSampler):
    # CrudeSampler(problem) takes every question. For another law of the links, call that
    # constructor and override `draw_links` alone; nodes fail independently in any case.
    #
    # A part is down when a uniform is below its q. The uniform's first 15 bits almost always
    # decide, so one random word serves four parts, and a tie draws 63 bits more.
    cdef const uint64_t[::1] leading_bits  # of q, four to a word: the links', then the nodes'
    cdef const uint64_t[::1] trailing_bits  # four for each such word
    cdef int32_t link_words

    # All links are up on entry. Call `fail(self.state, link)`, from state.pxd, once for each
    # that is down, those with q = 1 included.
    cdef void draw_links(self) noexcept nogil
    cdef void draw_independent(self, int32_t word, int32_t end, int32_t part) noexcept nogil

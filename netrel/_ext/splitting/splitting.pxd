from libc.stdint cimport int32_t, uint64_t

from netrel._ext.splitting.tracker cimport Tracker
from netrel._ext.sampling.random cimport Random


cdef class Chain:
    # A Markov chain on the states in which the network is still down at a level. Levels are
    # numbered from 0, and at the last each part is down with its own failure probability.
    cdef Tracker tracker  # after a `start` or `climb` that succeeds, what is down at that level
    cdef readonly int32_t level_count
    cdef readonly int32_t state_words  # the size of a saved state
    cdef bint random_order
    cdef int32_t[::1] order

    # Draw a state from its own law. True if the network is down at level 0.
    cdef bint start(self, Random* random) noexcept nogil
    # Move, and keep the law of the states that are down at `level`.
    cdef void step(self, Random* random, int32_t level) noexcept nogil
    # After a step, whether the network is also down at the next level. If not, only `restore` or
    # `start` may follow. `stratum` is a uniform that the chain may use for the decision.
    cdef bint climb(self, Random* random, int32_t level, double stratum) noexcept nogil
    cdef void save(self, uint64_t* state) noexcept nogil
    cdef void restore(self, const uint64_t* state) noexcept nogil
    # Write the members of a set of parts into `order`, and return how many there are.
    cdef int32_t list_down(self, const uint64_t* down) noexcept nogil
    # Shuffle the first `count` entries of `order`.
    cdef void shuffle(self, Random* random, int32_t count) noexcept nogil

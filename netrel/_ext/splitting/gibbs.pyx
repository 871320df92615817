"""The Gibbs sampler of `gs` for independent parts (Botev et al. 2011, Algorithm 2).

The paper's state is a repair time for each part. Given which parts are down at a level, their
repair times are independent, and those of the other parts no longer matter. So a state here is just
the set of parts that are down, and each member stays down until the next level with the ratio of
its two probabilities. No probability is ever compared with a tiny uniform.
"""

cimport cython
from libc.math cimport M_SQRT1_2, erfc, exp, isinf
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy

from netrel._ext.graph.bitset cimport bit_of, discard, first_member
from netrel._ext.splitting.tracker cimport Tracker
from netrel._ext.sampling.random cimport Random, next_bits, next_exponential, next_uniform
from netrel._ext.splitting.splitting cimport Chain
from netrel._ext.sampling.stop cimport Stop, is_stopped
from netrel._ext.sampling.variates cimport next_normal_above

import numpy as np

from netrel._ext.arrays import scratch

cdef enum:
    DIGITS = 8  # binary digits of each probability that are compared 64 parts at a time

cdef enum Law:
    EXPONENTIAL, UNIFORM, NORMAL

LAWS = {"exponential": EXPONENTIAL, "uniform": UNIFORM, "normal": NORMAL}


@cython.final
cdef class IndependentChain(Chain):
    """`law` names the law of the repair times, and `parameters` has its parameter for each part.

    `levels` are rising times, on the clock of `_methods/splitting/repair.py`. With `random_order`,
    each sweep visits the parts in a fresh random order.
    """

    # Row 2k of the chances is that of being down at level k, and row 2k + 1 that of then staying
    # down until level k + 1. `digits` has their leading digits, by row, word and digit.
    cdef Law law
    cdef const double[::1] parameters  # of each part's law; infinite if it cannot fail
    cdef const double[::1] levels
    cdef uint64_t[::1] digits, fallible, target
    cdef uint64_t[::1] held  # the parts that the last sweep had to keep down
    cdef unsigned char[::1] has_digits  # by row; rows are filled on first use

    def __init__(self, Tracker tracker not None, law, parameters, levels, random_order):
        super().__init__(tracker, len(levels), tracker.word_count, random_order)
        if len(parameters) != tracker.element_count:
            raise ValueError("each part needs a parameter")
        self.law = LAWS[law]
        self.parameters = parameters
        self.levels = np.array(levels, np.float64)
        self.digits = scratch(2 * len(levels) * tracker.word_count * DIGITS, np.uint64)
        self.has_digits = scratch(2 * len(levels), np.uint8)
        self.target = scratch(tracker.word_count, np.uint64)
        self.held = scratch(tracker.word_count, np.uint64)
        self.fallible = scratch(tracker.word_count, np.uint64)
        cdef int32_t part
        for part in range(tracker.element_count):
            if not isinf(self.parameters[part]):
                self.fallible[part >> 6] |= bit_of(part)

    cdef inline double down_chance(self, double parameter, double level) noexcept nogil:
        """Return the probability that a part with this parameter is still down at time `level`."""
        if self.law == EXPONENTIAL:
            return exp(-parameter * (1 + level))
        if self.law == UNIFORM:
            return parameter - (1 - parameter) * level
        return erfc((parameter + level) * M_SQRT1_2) / 2

    cdef inline double chance(self, int32_t row, double parameter) noexcept nogil:
        """Return a part's probability in one row of the chances described above."""
        cdef double now, level = self.levels[row >> 1]
        if not row & 1:
            return self.down_chance(parameter, level)
        if self.law == EXPONENTIAL:
            return exp(parameter * (level - self.levels[(row >> 1) + 1]))
        now = self.down_chance(parameter, level)
        return self.down_chance(parameter, self.levels[(row >> 1) + 1]) / now if now else 0

    cdef inline double repair_time(self, Random* random, double parameter) noexcept nogil:
        """Draw the repair time of a part that is down at level 0."""
        cdef double chance, level = self.levels[0]
        if self.law == EXPONENTIAL:
            return level + next_exponential(random) / parameter
        if self.law == UNIFORM:
            chance = next_uniform(random) * self.down_chance(parameter, level)
            return (parameter - chance) / (1 - parameter)
        return next_normal_above(random, parameter + level) - parameter

    cdef inline int32_t leading(self, double chance) noexcept nogil:
        """Return the first DIGITS binary digits of a probability, as a whole number."""
        return min(<int32_t>(chance * (1 << DIGITS)), (1 << DIGITS) - 1)

    cdef void fill_digits(self, int32_t row, uint64_t* digits) noexcept nogil:
        """Store a row's leading digits, as one word for each digit of 64 parts."""
        cdef int32_t part, digit, leading = 0
        cdef double parameter = -1e300
        for part in range(self.tracker.element_count):
            if self.fallible[part >> 6] & bit_of(part):
                if self.parameters[part] != parameter:
                    parameter = self.parameters[part]
                    leading = self.leading(self.chance(row, parameter))
                for digit in range(DIGITS):
                    if leading >> (DIGITS - 1 - digit) & 1:
                        digits[(part >> 6) * DIGITS + digit] |= bit_of(part)
        self.has_digits[row] = True

    cdef inline const uint64_t* digits_of(self, int32_t row) noexcept nogil:
        cdef uint64_t* digits = &self.digits[<Py_ssize_t>row * self.state_words * DIGITS]
        if not self.has_digits[row]:
            self.fill_digits(row, digits)
        return digits

    cdef inline uint64_t choose(
        self, Random* random, int32_t row, int32_t word, uint64_t tied
    ) noexcept nogil:
        """Return a random subset of `tied`, in which each part has its probability in `row`.

        The uniforms of a word's 64 parts are compared with their probabilities together, one binary
        digit at a time. Only parts that tie on all DIGITS digits need a uniform of their own.
        """
        cdef const uint64_t* digits = self.digits_of(row) + word * DIGITS
        cdef uint64_t differs, chosen = 0
        cdef int32_t digit, part
        cdef double chance
        cdef Random local = random[0]
        for digit in range(DIGITS):
            differs = tied & next_bits(&local)
            chosen |= differs & digits[digit]
            tied ^= differs
        random[0] = local
        while tied:
            part = first_member(word, tied)
            chance = self.chance(row, self.parameters[part])
            if next_uniform(random) < chance * (1 << DIGITS) - self.leading(chance):
                chosen |= bit_of(part)
            tied &= tied - 1
        return chosen

    cdef inline void propose(self, Random* random, int32_t level) noexcept nogil:
        """Draw into `target` the parts that are down at `level`, ignoring the network's state."""
        cdef int32_t word
        for word in range(self.state_words):
            self.target[word] = self.choose(random, 2 * level, word, self.fallible[word])
        self.tracker.work += 8 * self.state_words

    cdef bint start(self, Random* random) noexcept nogil:
        self.propose(random, 0)
        return self.tracker.load(&self.target[0])

    cdef void step(self, Random* random, int32_t level) noexcept nogil:
        cdef int32_t word
        self.propose(random, level)
        if self.random_order:
            self.sweep_shuffled(random)
            return
        for word in range(self.state_words):
            if is_stopped(self.tracker.stop):
                return
            self.held[word] = self.tracker.advance(word, self.target[word])

    cdef void sweep_shuffled(self, Random* random) noexcept nogil:
        """Move to `target`, visiting the parts that would change in a random order."""
        cdef int32_t word, at
        cdef uint64_t members
        for word in range(self.state_words):
            self.held[word] = 0
            self.target[word] ^= self.tracker.down[word]
        cdef int32_t count = self.list_down(&self.target[0])
        self.shuffle(random, count)
        self.tracker.work += 4 * count
        for at in range(count):
            if is_stopped(self.tracker.stop):
                return
            word = self.order[at] >> 6
            members = self.tracker.down[word] ^ bit_of(self.order[at])
            self.held[word] |= self.tracker.advance(word, members)

    cdef bint climb(self, Random* random, int32_t level, double stratum) noexcept nogil:
        cdef int32_t word
        cdef uint64_t loose
        if not self.thin_held(random, level, stratum):
            return False
        for word in range(self.state_words):
            loose = self.tracker.down[word] & ~self.held[word]
            if loose:
                loose ^= self.choose(random, 2 * level + 1, word, loose)
                if self.tracker.advance(word, self.tracker.down[word] ^ loose):
                    return False
                if is_stopped(self.tracker.stop):
                    return False
        return True

    cdef bint thin_held(self, Random* random, int32_t level, double stratum) noexcept nogil:
        """Decide which held parts are repaired before the next level.

        Returns False if that brings the network up. The one uniform `stratum` decides whether they
        all stay down, so that the caller can stratify the siblings of the tree.
        """
        cdef int32_t word, part
        cdef uint64_t members
        cdef double parameter = -1e300, chance = 0, bound = 1
        for word in range(self.state_words):
            members = self.held[word]
            while members:
                part = first_member(word, members)
                members &= members - 1
                if self.parameters[part] != parameter:
                    parameter = self.parameters[part]
                    chance = self.chance(2 * level + 1, parameter)
                bound *= chance  # until now, `stratum` was uniform below the bound
                if stratum >= bound:
                    if self.tracker.advance(word, self.tracker.down[word] ^ bit_of(part)):
                        return False
                    stratum, bound = next_uniform(random), 1
        return True

    cdef void save(self, uint64_t* state) noexcept nogil:
        memcpy(state, &self.tracker.down[0], self.state_words * sizeof(uint64_t))

    cdef void restore(self, const uint64_t* state) noexcept nogil:
        self.tracker.load(state)

    cdef int32_t draw_times(
        self, const uint64_t* state, const uint64_t* seed, double* times
    ) noexcept nogil:
        """Draw into `times` a repair time for each part that is down, from a three-word `seed`.

        Returns the number of those parts, and leaves them listed in `order`.
        """
        cdef Random random = Random(seed[0], seed[1], seed[2], 1)
        cdef int32_t at, count = self.list_down(state)
        for at in range(count):
            times[self.order[at]] = self.repair_time(&random, self.parameters[self.order[at]])
        return count

    cdef check_population(self, const uint64_t[:, ::1] states, const uint64_t[:, ::1] seeds):
        if (states.shape[1], seeds.shape[0], seeds.shape[1]) != (
            self.state_words, states.shape[0], 3
        ):
            raise ValueError("each state needs three words of seed")

    def recovery_times(
        self, const uint64_t[:, ::1] states, const uint64_t[:, ::1] seeds, Stop stop
    ):
        """Return the time at which the network comes up from each state, which is at level 0.

        `states` has shape (n, state_words). `seeds`, of shape (n, 3), fix the states' repair times.
        """
        self.check_population(states, seeds)
        recoveries = np.empty(states.shape[0])
        cdef double[::1] recovery = recoveries, times = np.empty(64 * self.state_words)
        cdef Py_ssize_t at
        self.tracker.stop = stop
        with nogil:
            for at in range(states.shape[0]):
                if is_stopped(stop):
                    break
                self.draw_times(&states[at, 0], &seeds[at, 0], &times[0])
                recovery[at] = self.tracker.recovery_time(&states[at, 0], &times[0])
        stop.check()
        return recoveries

    def repair_until(
        self, uint64_t[:, ::1] states, const uint64_t[:, ::1] seeds, double level, Stop stop
    ):
        """Take `states` on to the later time `level`, in place, by the times of `seeds`."""
        self.check_population(states, seeds)
        cdef double[::1] times = np.empty(64 * self.state_words)
        cdef Py_ssize_t at, place
        with nogil:
            for at in range(states.shape[0]):
                if is_stopped(stop):
                    break
                for place in range(self.draw_times(&states[at, 0], &seeds[at, 0], &times[0])):
                    if times[self.order[place]] <= level:
                        discard(&states[at, 0], self.order[place])
        stop.check()

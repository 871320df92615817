"""The Markov chain of `gs` for links that depend on each other through a normal or t copula.

By default a step is a Gibbs sweep over the latent values, followed by Neal's slice sampling along
the directions in which a sweep mixes slowly. The alternative is the hit-and-run move of Botev et
al. (2011, Algorithm 5).
"""

cimport cython
from libc.math cimport INFINITY, exp, expm1, nextafter, sqrt
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy

from netrel._ext.graph.bitset cimport bit_of, contains
from netrel._ext.sampling.latent cimport LatentLaw, dot, total
from netrel._ext.splitting.tracker cimport Tracker
from netrel._ext.sampling.random cimport Random, next_below, next_exponential, next_uniform
from netrel._ext.splitting.splitting cimport Chain
from netrel._ext.sampling.stop cimport Stop, is_stopped
from netrel._ext.sampling.variates cimport next_gamma, next_normal, next_normal_above

import numpy as np

from netrel._ext.arrays import scratch

cdef enum:
    MOST_SHRINKS = 40  # a slice move that has found nothing by then stays where it is


cdef struct Window:
    # What is left of a slice move's range of steps. It always holds 0, the present state.
    double low, high
    double slack  # how far the log density may drop


cdef inline Window open_window(Random* random, double width) noexcept nogil:
    cdef double low = -width * next_uniform(random)
    return Window(low, low + width, next_exponential(random))


cdef inline double draw_within(Random* random, const Window* window) noexcept nogil:
    return window.low + (window.high - window.low) * next_uniform(random)


cdef inline void shrink(Window* window, double refused) noexcept nogil:
    if refused < 0:
        window.low = refused
    else:
        window.high = refused


@cython.final
cdef class CopulaChain(Chain):
    """`thresholds` has shape (levels, parts), and one step makes `repeats` moves."""

    # A state is one latent value per part, which is down at a level when that is above its
    # threshold there. The values of nodes are independent standard normals.
    cdef LatentLaw law
    cdef const double[:, ::1] thresholds  # by level and part
    cdef bint uses_hit_and_run
    cdef int32_t repeats
    cdef double[::1] values, proposal, direction
    cdef uint64_t[::1] target

    def __init__(
        self, Tracker tracker not None, LatentLaw law not None, thresholds, random_order,
        hit_and_run, int32_t repeats,
    ):
        cdef int32_t parts = tracker.element_count
        super().__init__(tracker, len(thresholds), parts, random_order)
        if thresholds.shape[1] != parts or not 0 < law.size == tracker.graph.link_count:
            raise ValueError("the law or the thresholds do not fit the graph")
        self.law = law
        self.thresholds = thresholds
        self.uses_hit_and_run = hit_and_run
        self.repeats = repeats
        self.values = scratch(parts, np.float64)
        self.proposal = scratch(parts, np.float64)
        self.direction = scratch(law.size, np.float64)
        self.target = scratch(tracker.word_count, np.uint64)

    cdef bint is_down(self, const double* values, int32_t level) noexcept nogil:
        """Load the state with these latent values, and return whether it is down at `level`."""
        cdef const double* threshold = &self.thresholds[level, 0]
        cdef int32_t word, part
        cdef uint64_t members
        for word in range(self.tracker.word_count):
            members = 0
            for part in range(64 * word, min(64 * word + 64, self.state_words)):
                members |= <uint64_t>(values[part] > threshold[part]) << (part & 63)
            self.target[word] = members
        self.tracker.work += self.state_words // 3
        return self.tracker.load(&self.target[0])

    cdef bint start(self, Random* random) noexcept nogil:
        cdef double scale = self.law.draw_scale(random)
        cdef int32_t part
        self.law.draw_normals(random, &self.values[0])
        for part in range(self.law.size):
            self.values[part] /= scale
        for part in range(self.law.size, self.state_words):
            self.values[part] = next_normal(random)
        self.count_product()
        return self.is_down(&self.values[0], 0)

    cdef bint climb(self, Random* random, int32_t level, double stratum) noexcept nogil:
        return self.is_down(&self.values[0], level + 1)

    cdef void save(self, uint64_t* state) noexcept nogil:
        memcpy(state, &self.values[0], self.state_words * sizeof(double))

    cdef void restore(self, const uint64_t* state) noexcept nogil:
        memcpy(&self.values[0], state, self.state_words * sizeof(double))

    cdef void step(self, Random* random, int32_t level) noexcept nogil:
        cdef double scale
        cdef int32_t _
        for _ in range(self.repeats):
            # A pilot's state can miss its level by a rounding error.
            if is_stopped(self.tracker.stop) or not self.is_down(&self.values[0], level):
                return
            if self.uses_hit_and_run:
                self.sweep(random, level, self.law.size, 1)
                self.hit_and_run(random, level)
                continue
            scale = self.scale_given_values(random)
            self.sweep(random, level, 0, scale)
            self.move_together(random, level, scale)
            if self.law.freedom:
                self.rescale(random, level, scale)

    cdef inline void count_product(self) noexcept nogil:
        """Count one product of the correlation matrix with a vector."""
        cdef long long size = self.law.size
        self.tracker.work += size * (1 + self.law.is_dense * size // 12)

    cdef double scale_given_values(self, Random* random) noexcept nogil:
        """Draw the t law's scale given the latent values. For the normal law it is 1.

        Once the values are fixed, the scale has no bearing on whether the network is down.
        """
        cdef double freedom = self.law.freedom
        if not freedom:
            return 1
        self.count_product()
        return sqrt(
            2 * next_gamma(random, (freedom + self.law.size) / 2)
            / (freedom + self.law.inner(&self.values[0], &self.values[0]))
        )

    cdef void sweep(
        self, Random* random, int32_t level, int32_t first, double scale
    ) noexcept nogil:
        """Redraw each part from `first` on, given the others and the scale."""
        cdef int32_t at, part, links = self.law.size, count = self.state_words - first
        cdef double* values = &self.values[0]
        cdef double mean, weight, rho = self.law.common, others = total(values, links)
        cdef double pull = rho / (1 + (links - 2) * rho)
        cdef double spread = sqrt((1 - rho) * (1 + pull)) / scale
        for at in range(count):
            self.order[at] = first + at
        if self.random_order:
            self.shuffle(random, count)
        for at in range(count):
            part = self.order[at]
            if is_stopped(self.tracker.stop):
                return
            if part >= links:
                self.redraw(random, level, part, 0, 1)
            elif self.law.is_dense:
                weight = self.law.precision[part, part]
                values[part] = 0
                mean = -dot(&self.law.precision[part, 0], values, links) / weight
                self.redraw(random, level, part, mean, 1 / (sqrt(weight) * scale))
            else:
                others -= values[part]
                self.redraw(random, level, part, pull * others, spread)
                others += values[part]
        self.tracker.work += 2 * count
        if not first:
            self.count_product()

    cdef inline void redraw(
        self, Random* random, int32_t level, int32_t part, double mean, double spread
    ) noexcept nogil:
        """Draw a part's value from its normal law, given that the network stays down."""
        cdef double threshold = self.thresholds[level, part]
        cdef double value = mean + spread * next_normal(random)
        cdef int32_t word = part >> 6
        if (value > threshold) != contains(&self.tracker.down[0], part):
            if self.tracker.advance(word, self.tracker.down[word] ^ bit_of(part)):
                value = mean + spread * next_normal_above(random, (threshold - mean) / spread)
                value = max(value, nextafter(threshold, INFINITY))
        self.values[part] = value

    cdef bint try_move(self, int32_t level, double stretch, double distance) noexcept nogil:
        """Multiply the links' values by `stretch`, and move them `distance` along `direction`.

        Returns False, and leaves the values alone, if the network would come up.
        """
        cdef int32_t part
        cdef double* values = &self.values[0]
        cdef double* proposal = &self.proposal[0]
        for part in range(self.law.size):
            proposal[part] = stretch * values[part]
        if distance:
            for part in range(self.law.size):
                proposal[part] += distance * self.direction[part]
        for part in range(self.law.size, self.state_words):
            proposal[part] = values[part]
        if not self.is_down(proposal, level):
            return False
        memcpy(values, proposal, self.law.size * sizeof(double))
        return True

    cdef void move_together(self, Random* random, int32_t level, double scale) noexcept nogil:
        """Move along the directions that a sweep is slow in: a common factor, or matrix columns."""
        cdef int32_t _, link, lead, links = self.law.size
        cdef double rho = self.law.common
        if not self.law.is_dense and rho >= 0:
            for link in range(links):
                self.direction[link] = 1
            self.slide(
                random, level, total(&self.values[0], links) / links,
                sqrt(rho + (1 - rho) / links) / scale,
            )
            return
        # A column moves one link's value, and the others by their regression on it.
        for _ in range(2 + self.law.is_dense * links // 16):
            lead = next_below(random, links)
            for link in range(links):
                self.direction[link] = (
                    self.law.correlation[lead, link] if self.law.is_dense else rho
                )
            self.direction[lead] = 1
            self.slide(random, level, self.values[lead], 1 / scale)

    cdef void slide(
        self, Random* random, int32_t level, double position, double spread
    ) noexcept nogil:
        """A slice move along `direction`, on which `position` is normal about 0."""
        cdef Window window = open_window(random, 3)
        cdef double distance
        cdef int32_t _
        position /= spread
        for _ in range(MOST_SHRINKS):
            distance = draw_within(random, &window)
            if distance * (position + distance / 2) < window.slack:
                if is_stopped(self.tracker.stop) or self.try_move(level, 1, distance * spread):
                    return
            shrink(&window, distance)

    cdef void rescale(self, Random* random, int32_t level, double scale) noexcept nogil:
        """A slice move on the logarithm of the scale, with the normal values fixed."""
        cdef double change, freedom = self.law.freedom
        cdef Window window = open_window(random, 3 / sqrt(freedom) + 8 / freedom)
        cdef int32_t _
        for _ in range(MOST_SHRINKS):
            change = draw_within(random, &window)
            if freedom * (scale * scale * expm1(2 * change) / 2 - change) < window.slack:
                if is_stopped(self.tracker.stop) or scale * exp(change) < 1e-140:
                    return
                if self.try_move(level, exp(-change), 0):
                    return
            shrink(&window, change)

    cdef void hit_and_run(self, Random* random, int32_t level) noexcept nogil:
        """Draw a point from the law along a random line, and go there if the network stays down."""
        cdef double* values = &self.values[0]
        cdef double* direction = &self.direction[0]
        cdef double length, overlap, remainder, spread = 1, freedom = self.law.freedom
        cdef int32_t link
        for link in range(self.law.size):
            direction[link] = next_normal(random)
        length = self.law.inner(direction, direction)
        overlap = self.law.inner(direction, values)
        if freedom:
            # A t variate with freedom + size - 1 degrees: a normal over the root of a chi-square.
            remainder = max(self.law.inner(values, values) - overlap * overlap / length, 0)
            spread = sqrt(
                (freedom + remainder) / (2 * next_gamma(random, (freedom + self.law.size - 1) / 2))
            )
        self.count_product()
        self.count_product()
        self.try_move(level, 1, spread * next_normal(random) / sqrt(length) - overlap / length)

    def recovery_times(self, const double[:, ::1] times, double level, Stop stop):
        """Return the time at which the network comes up, for each row of repair times.

        `times` has shape (n, parts), and each row must leave the network down at time `level`.
        """
        if times.shape[1] != self.state_words:
            raise ValueError("each part needs a time")
        recoveries = np.empty(times.shape[0])
        cdef double[::1] recovery = recoveries
        cdef Py_ssize_t at
        cdef int32_t part
        self.tracker.stop = stop
        with nogil:
            for at in range(times.shape[0]):
                self.target[:] = 0
                for part in range(self.state_words):
                    if times[at, part] > level:
                        self.target[part >> 6] |= bit_of(part)
                recovery[at] = self.tracker.recovery_time(&self.target[0], &times[at, 0])
        stop.check()
        return recoveries

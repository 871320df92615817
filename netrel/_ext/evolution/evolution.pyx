"""The estimator loops of the evolution methods: a trajectory, then the tail of its waits."""

cimport cython
from libc.math cimport exp, log
from libc.stdint cimport int32_t, int64_t, uint64_t

from netrel._ext.evolution.births cimport BirthOrder
from netrel._ext.graph.graph cimport either_fails
from netrel._ext.sampling.random cimport next_uniform
from netrel._ext.sampling.sampler cimport Sampler
from netrel._ext.sampling.stop cimport Stop, is_stopped
from netrel._ext.evolution.tail cimport Stages, exact_tail, sampled_tail, set_stages
from netrel._ext.sampling.tally cimport SeriesTally, add_entry
from netrel._ext.evolution.trajectory cimport GeneralTrajectory, Trajectory

import numpy as np

from netrel._ext.arrays import scratch
from netrel._ext.sampling.moments import SeriesMoments

# The share of trajectories that importance sampling draws at the true rates. No weight can then
# exceed its inverse, however badly the rates are tuned.
cdef double DEFENSIVE_SHARE = 0.1

cdef enum:
    MOST_KEPT = 1 << 16  # numbers in the table of tails, which should stay in a core's cache


cdef class EvolutionSampler(Sampler):
    """`floors` are the chances of failure outside the evolution: at time 1, then at `times`."""

    cdef Trajectory trajectory
    cdef BirthOrder order
    cdef double[::1] totals
    cdef int32_t repeats  # of the sampled convolution; 0 for the exact tail
    cdef const double[::1] times  # rising: the curve's, and 1 at `main_point`
    cdef Py_ssize_t main_point
    cdef double floor
    cdef double[::1] sums  # of this replication's `drawn` samples, at each time
    cdef double drawn
    cdef Stages stages
    cdef SeriesTally curve  # or None
    cdef tuple curve_times
    cdef object curve_floors

    def __init__(self, Trajectory trajectory not None, rates, times, floors, int32_t repeats=0):
        if len(rates) != trajectory.component_count or len(floors) != len(times) + 1:
            raise ValueError("the sampler's arrays differ in length")
        self.trajectory = trajectory
        self.order = BirthOrder(rates)
        self.totals = scratch(trajectory.most_stages + 1, np.float64)
        self.repeats = repeats
        self.times = np.union1d(times, [1.0])
        self.main_point = np.searchsorted(self.times, 1.0)
        self.sums = scratch(len(self.times), np.float64)
        self.floor, self.curve_floors, self.curve_times = floors[0], floors[1:], tuple(times)
        self.curve = SeriesTally(len(self.times)) if len(times) else None

    def begin(self):
        self.order.forget()
        self.sums[:] = 0
        self.drawn = 0
        if self.curve is not None:
            self.curve.clear()

    def series(self, samples):
        if self.curve is None:
            return {}
        points = np.searchsorted(self.times, self.curve_times)
        mean, std = (1 - self.curve_floors) * np.array(self.curve.moments(samples))[:, points]
        curve = SeriesMoments("time", samples, self.curve_floors + mean, std, self.curve_times)
        return {"curve": curve}

    cdef double draw(self) noexcept nogil:
        if not self.evolve(self.order):
            return 0
        return self.score(1)

    @cython.final
    cdef bint evolve(self, BirthOrder order) noexcept nogil:
        """Draw a trajectory from `order`, and set `stages` to its waits at the true rates."""
        if not self.trajectory.grow(order, &self.random, self.stop):
            return False
        self.set_waits()
        return True

    @cython.final
    cdef void set_waits(self) noexcept nogil:
        self.trajectory.total_rates(&self.order.rates[0], &self.totals[0])
        set_stages(&self.stages, &self.totals[0], self.trajectory.stages)

    @cython.final
    cdef double tail(self, double time, double scale) noexcept nogil:
        cdef int32_t _repeat
        cdef double total = 0
        if not self.repeats:
            return exact_tail(&self.stages, time, scale)
        for _repeat in range(self.repeats):
            if is_stopped(self.stop):
                break
            total += sampled_tail(&self.stages, time, &self.random)
        return total / self.repeats

    @cython.final
    cdef double score(self, double weight) noexcept nogil:
        """Add the trajectory to the curve, and return its sample of the unreliability."""
        cdef Py_ssize_t point
        cdef double sample, main = 0
        # A sample far below the mean so far need only be accurate relative to that mean.
        self.drawn += 1
        cdef double share = 1 / (self.drawn * max(weight, 1.0))
        for point in range(self.times.shape[0] - 1, -1, -1):
            if is_stopped(self.stop):
                break
            sample = weight * self.tail(self.times[point], self.sums[point] * share)
            self.sums[point] += sample
            if point == self.main_point:
                main = sample
            if self.curve is not None:
                add_entry(self.curve, point, sample)
        return either_fails(self.floor, main)


@cython.final
cdef class RecallingSampler(EvolutionSampler):
    """Keeps the exact tails of recent trajectories, for those that come with the same signature.

    Tails are taken to their own full accuracy, so no sample depends on what has been kept.
    """

    cdef double[:, ::1] kept  # a row is a signature, or 0, and then its tail at each time

    def __init__(self, Trajectory trajectory not None, rates, times, floors):
        if not trajectory.has_signatures:
            raise ValueError("the trajectory has no signatures")
        super().__init__(trajectory, rates, times, floors)
        length = 1 + len(self.times)
        self.kept = scratch(max(MOST_KEPT // length, 1) * length, np.float64).reshape(-1, length)

    cdef double draw(self) noexcept nogil:
        self.trajectory.grow(self.order, &self.random, self.stop)
        cdef uint64_t signature = self.trajectory.signature
        cdef uint64_t mixed = (signature * 0x9E3779B97F4A7C15ULL) >> 32  # Fibonacci hashing
        cdef double* row = &self.kept[(mixed * <uint64_t>self.kept.shape[0]) >> 32, 0]
        cdef Py_ssize_t point
        if row[0] != <int64_t>signature:
            row[0] = 0
            self.set_waits()
            for point in range(self.times.shape[0] - 1, -1, -1):
                if is_stopped(self.stop):
                    return 0
                row[1 + point] = exact_tail(&self.stages, self.times[point], 0)
            row[0] = signature
        if self.curve is not None:
            for point in range(self.times.shape[0]):
                add_entry(self.curve, point, row[1 + point])
        return either_fails(self.floor, row[1 + self.main_point])


@cython.final
cdef class TiltedSampler(EvolutionSampler):
    """Draws the order of births at tuned rates, and weighs it by the likelihood ratio."""

    cdef GeneralTrajectory general
    cdef BirthOrder tilted
    cdef double[::1] tilted_totals

    def __init__(self, GeneralTrajectory trajectory not None, rates, tuned_rates, times, floors):
        if not np.array_equal(np.greater(rates, 0), np.greater(tuned_rates, 0)):
            raise ValueError("the tuned rates are not those of this network")
        super().__init__(trajectory, rates, times, floors)
        self.general = trajectory
        self.tilted = BirthOrder(tuned_rates)
        self.tilted_totals = scratch(trajectory.most_stages + 1, np.float64)

    def begin(self):
        EvolutionSampler.begin(self)
        self.tilted.forget()

    cdef double draw(self) noexcept nogil:
        if not self.evolve_mixed():
            return 0
        return self.score(self.likelihood_ratio())

    cdef bint evolve_mixed(self) noexcept nogil:
        if next_uniform(&self.random) < DEFENSIVE_SHARE:
            return self.evolve(self.order)
        return self.evolve(self.tilted)

    cdef double likelihood_ratio(self) noexcept nogil:
        cdef int32_t stage, component
        cdef double odds = 1, log_scale = 0  # the trajectory's tilted chance over its true one
        self.general.total_rates(&self.tilted.rates[0], &self.tilted_totals[0])
        for stage in range(self.general.stages):
            component = self.general.born[stage]
            odds *= (self.tilted.rates[component] * self.totals[stage]) / (
                self.order.rates[component] * self.tilted_totals[stage]
            )
            if not 1e-100 < odds < 1e100:
                log_scale += log(odds)
                odds = 1
        if log_scale:
            odds *= exp(log_scale)
        return 1 / (DEFENSIVE_SHARE + (1 - DEFENSIVE_SHARE) * odds)

    def pilot(self, bit_generator, Py_ssize_t samples, Stop stop not None):
        """Return the tail at time 1 and the likelihood ratio of each of so many trajectories."""
        cdef double[::1] tails = np.zeros(samples), ratios = np.zeros(samples)
        cdef Py_ssize_t sample
        self.start_replication(bit_generator, stop)
        with nogil:
            for sample in range(samples):
                if not self.evolve_mixed():
                    break
                tails[sample], ratios[sample] = self.tail(1, 0), self.likelihood_ratio()
        stop.check()
        return np.asarray(tails), np.asarray(ratios)

    def replay(self, bit_generator, const double[::1] weights, Stop stop not None):
        """Draw the pilot's trajectories again, and return two weighted sums for each component.

        They are its births, and the births that the tuned rates lead one to expect of it.
        """
        cdef double[::1] births = np.zeros(self.general.component_count)
        cdef double[::1] exposure = np.zeros(self.general.component_count)
        cdef Py_ssize_t sample
        self.start_replication(bit_generator, stop)
        with nogil:
            for sample in range(weights.shape[0]):
                if not self.evolve_mixed():
                    break
                self.count_births(weights[sample], &births[0], &exposure[0])
        stop.check()
        return np.asarray(births), np.multiply(exposure, self.tilted.rates)

    cdef void count_births(self, double weight, double* births, double* exposure) noexcept nogil:
        cdef int32_t stage, at, component
        cdef double wait, elapsed = 0
        cdef double* clock = &self.tilted_totals[0]  # becomes the mean time at which a stage starts
        self.general.total_rates(&self.tilted.rates[0], clock)
        for stage in range(self.general.stages):
            births[self.general.born[stage]] += weight
            wait = 1 / clock[stage]
            clock[stage] = elapsed
            elapsed += wait
        clock[self.general.stages] = elapsed
        for at in range(self.general.failing.shape[0]):
            component = self.general.failing[at]
            stage = min(self.general.lifetime[component], self.general.stages)
            exposure[component] += weight * clock[stage]

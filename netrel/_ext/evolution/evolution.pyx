"""The samplers of `pmc`, `turnip` and `turnip-ce` (Botev et al. 2011, section 7.3).

Each draws a trajectory, and returns the probability that its stages outlast time 1. That is the
unreliability given the order of the births. At a time t it is the unreliability with every q raised
to the power t, so one trajectory serves a whole curve.

`RecallingSampler` caches those probabilities on very small networks. On the dodecahedron at q =
1e-3 that is only 1.2 times faster. It stays because it fixes the last bits of the samples.
"""

cimport cython
from libc.math cimport exp, log
from libc.stdint cimport int32_t, int64_t, uint64_t

from netrel._ext.evolution.births cimport BirthOrder
from netrel._ext.graph.graph cimport either_fails
from netrel._ext.sampling.random cimport next_uniform
from netrel._ext.sampling.sampler cimport Sampler
from netrel._ext.sampling.stop cimport Stop, is_stopped
from netrel._ext.evolution.tail cimport Stages, exact_tail, frequent_tail, sampled_tail, set_stages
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
    """Averages the probability that a trajectory is unfinished at time 1, and at each of `times`.

    `rates` has the birth rate of each part. `outside`, of shape (1 + len(times),), has the
    probability that a part left out of the evolution brings the network down: at time 1, then at
    `times`. With `repeats` above 0, each tail is the mean of that many samples and is not computed
    exactly.
    """

    cdef Trajectory trajectory
    cdef BirthOrder order
    cdef double[::1] totals
    cdef int32_t repeats  # of the sampled convolution; 0 for the exact tail
    cdef const double[::1] times  # rising: the curve's, and 1 at `main_point`
    cdef Py_ssize_t main_point
    cdef double outside
    cdef double[::1] sums  # of this replication's `drawn` samples, at each time
    cdef double drawn
    cdef Stages stages
    cdef SeriesTally curve  # or None
    cdef tuple curve_times
    cdef object curve_outside

    def __init__(self, Trajectory trajectory not None, rates, times, outside, int32_t repeats=0):
        if len(rates) != trajectory.part_count or len(outside) != len(times) + 1:
            raise ValueError("the sampler's arrays differ in length")
        self.trajectory = trajectory
        self.order = BirthOrder(rates)
        self.totals = scratch(trajectory.most_stages + 1, np.float64)
        self.repeats = repeats
        self.times = np.union1d(times, [1.0])
        self.main_point = np.searchsorted(self.times, 1.0)
        self.sums = scratch(len(self.times), np.float64)
        self.outside, self.curve_outside, self.curve_times = outside[0], outside[1:], tuple(times)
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
        mean, std = (1 - self.curve_outside) * np.array(self.curve.moments(samples))[:, points]
        curve = SeriesMoments("time", samples, self.curve_outside + mean, std, self.curve_times)
        return {"curve": curve}

    cdef double draw(self) noexcept nogil:
        if not self.evolve(self.order):
            return 0
        return self.score(1)

    @cython.final
    cdef bint evolve(self, BirthOrder order) noexcept nogil:
        """Draw a trajectory from `order`, and set `stages` to its waits at the true rates.

        Returns False if it was interrupted.
        """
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
        """Return the probability that the stages outlast `time`. See `exact_tail` for `scale`."""
        cdef int32_t _repeat
        cdef double total = 0
        if not self.repeats:
            return frequent_tail(&self.stages, time, scale)
        for _repeat in range(self.repeats):
            if is_stopped(self.stop):
                break
            total += sampled_tail(&self.stages, time, &self.random)
        return total / self.repeats

    @cython.final
    cdef double score(self, double weight) noexcept nogil:
        """Add the trajectory with this weight to the curve, and return its sample for time 1."""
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
        return either_fails(self.outside, main)


@cython.final
cdef class RecallingSampler(EvolutionSampler):
    """Keeps the tails of recent trajectories in a direct-mapped cache, by their signatures.

    Every tail is computed to its own full accuracy, so no sample depends on what is in the cache.
    """

    cdef double[:, ::1] kept  # a row is a signature, or 0, and then its tail at each time

    def __init__(self, Trajectory trajectory not None, rates, times, outside):
        if not trajectory.has_signatures:
            raise ValueError("the trajectory has no signatures")
        super().__init__(trajectory, rates, times, outside)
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
        return either_fails(self.outside, row[1 + self.main_point])


@cython.final
cdef class TiltedSampler(EvolutionSampler):
    """Importance sampling: draws births at `tuned_rates`, and weights by likelihood ratio."""

    cdef GeneralTrajectory general
    cdef BirthOrder tilted
    cdef double[::1] tilted_totals

    def __init__(self, GeneralTrajectory trajectory not None, rates, tuned_rates, times, outside):
        if not np.array_equal(np.greater(rates, 0), np.greater(tuned_rates, 0)):
            raise ValueError("the tuned rates are not those of this network")
        super().__init__(trajectory, rates, times, outside)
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
        """Draw a trajectory from the defensive mixture of the true and the tuned rates."""
        if next_uniform(&self.random) < DEFENSIVE_SHARE:
            return self.evolve(self.order)
        return self.evolve(self.tilted)

    cdef double likelihood_ratio(self) noexcept nogil:
        """Return the trajectory's true probability over its probability under the mixture."""
        cdef int32_t stage, part
        cdef double odds = 1, log_scale = 0  # the trajectory's tilted chance over its true one
        self.general.total_rates(&self.tilted.rates[0], &self.tilted_totals[0])
        for stage in range(self.general.stages):
            part = self.general.born[stage]
            odds *= (self.tilted.rates[part] * self.totals[stage]) / (
                self.order.rates[part] * self.tilted_totals[stage]
            )
            if not 1e-100 < odds < 1e100:
                log_scale += log(odds)
                odds = 1
        if log_scale:
            odds *= exp(log_scale)
        return 1 / (DEFENSIVE_SHARE + (1 - DEFENSIVE_SHARE) * odds)

    def pilot(self, bit_generator, Py_ssize_t samples, Stop stop not None):
        """Draw `samples` trajectories. Return their tails at time 1 and their likelihood ratios."""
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
        """Draw the pilot's trajectories again, from a generator in the same state.

        `weights` has an entry for each. Returns two weighted sums of shape (parts,): the births of
        each part, and the births that the tuned rates lead one to expect of it.
        """
        cdef double[::1] births = np.zeros(self.general.part_count)
        cdef double[::1] exposure = np.zeros(self.general.part_count)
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
        """Add the trajectory's births, and each part's mean time of waiting, to the sums."""
        cdef int32_t stage, at, part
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
            part = self.general.failing[at]
            stage = min(self.general.lifetime[part], self.general.stages)
            exposure[part] += weight * clock[stage]

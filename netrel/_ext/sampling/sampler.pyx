"""The base of all samplers: the loop that draws one replication and returns its moments."""

from libc.math cimport NAN

from netrel._ext.sampling.random cimport seed_random
from netrel._ext.sampling.stop cimport is_stopped
from netrel._ext.sampling.tally cimport add, clear, flush

from netrel._ext.sampling.moments import Batch, Moments


cdef class Sampler:
    cdef double draw(self) noexcept nogil:
        return NAN

    cdef void draw_all(self, int64_t count) noexcept nogil:
        while count > 0 and not is_stopped(self.stop):
            add(&self.tally, self.draw())
            count -= 1

    def begin(self):
        """Forget the last replication."""

    def series(self, samples):
        """Return the extra outputs of the replication just drawn, by name."""
        return {}

    def start_replication(self, bit_generator, Stop stop not None):
        """Continue the stream of `bit_generator`, and forget the last replication."""
        seed_random(&self.random, bit_generator)
        self.stop = stop
        clear(&self.tally)
        self.begin()

    def run(self, bit_generator, int64_t samples, Stop stop not None):
        """Draw `samples` samples from an SFC64 generator, and return their `Batch`.

        Raises `Stopped` if `stop` is set meanwhile.
        """
        self.start_replication(bit_generator, stop)
        with nogil:
            self.draw_all(samples)
            flush(&self.tally)
        stop.check()
        total = self.tally.total
        moments = Moments(total.count, total.mean, total.std, total.skewness, total.kurtosis)
        return Batch(samples, moments, self.series(samples))

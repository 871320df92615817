"""The resampled sweep as a sampler: one sweep of every block is one sample."""

cimport cython
from libc.stdint cimport int32_t

from netrel._ext.sweep.chain_rule cimport ChainRule
from netrel._ext.graph.graph cimport either_fails
from netrel._ext.sampling.sampler cimport Sampler
from netrel._ext.sampling.stop cimport is_stopped
from netrel._ext.sweep.sweep cimport SOLVED, TOO_LARGE, Sweep
from netrel._ext.sampling.tally cimport SeriesTally, add_entry

from netrel._ext.sampling.moments import SeriesMoments


@cython.final
cdef class FrontierSampler(Sampler):
    """`settled` is the part of Q that reductions took out. `chain_rule` asks for derivatives."""

    cdef Sweep sweep
    cdef ChainRule chain_rule
    cdef SeriesTally slopes
    cdef double settled
    cdef int32_t link_count
    cdef bint is_out_of_memory
    cdef object memory_error  # raised if the states do not fit

    def __init__(
        self, Sweep sweep not None, settled, link_count, ChainRule chain_rule, memory_error
    ):
        self.sweep, self.settled, self.memory_error = sweep, settled, memory_error
        self.link_count, self.chain_rule = link_count, chain_rule
        if chain_rule is not None:
            self.slopes = SeriesTally(chain_rule.history.original_count)

    cdef double draw(self) noexcept nogil:
        # Q is linear in each block's estimate, and these are independent, so it stays unbiased.
        cdef double loss = self.settled
        cdef int32_t block, part
        for block in range(self.sweep.schedule.block_count):
            # A block that needed no thinning used no random number, and would come out the same.
            if self.sweep.endings[block] != SOLVED:
                self.is_out_of_memory |= self.sweep.run_block(block, &self.random) == TOO_LARGE
            loss = either_fails(loss, self.sweep.failed[block])
        if self.chain_rule is not None and not is_stopped(self.stop):
            self.chain_rule.apply(self.sweep.failed, self.sweep.tape.if_up, self.sweep.tape.slope)
            for part in range(self.chain_rule.history.original_count):
                add_entry(self.slopes, part, self.chain_rule.slope[part])
        return loss

    def begin(self):
        self.sweep.stop, self.is_out_of_memory = self.stop, False
        if self.slopes is not None:
            self.slopes.clear()

    def series(self, samples):
        if self.is_out_of_memory:
            raise self.memory_error
        if self.slopes is None:
            return {}
        mean, std = self.slopes.moments(samples)
        links = self.link_count
        return {
            "link_sensitivity": SeriesMoments("link", samples, mean[:links], std[:links]),
            "node_sensitivity": SeriesMoments("node", samples, mean[links:], std[links:]),
        }

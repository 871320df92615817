"""An unbiased sampler of Q: the frontier method with its states resampled after each step.

One pass through all the blocks is one sample. This is sequential Monte Carlo over the states of the
frontier; thinning.pyx has the resampling.
"""

cimport cython
from libc.stdint cimport int32_t

from netrel._ext.frontier.chain_rule cimport ChainRule
from netrel._ext.graph.graph cimport either_fails
from netrel._ext.sampling.sampler cimport Sampler
from netrel._ext.sampling.stop cimport is_stopped
from netrel._ext.frontier.search cimport SOLVED, TOO_LARGE, FrontierSearch
from netrel._ext.sampling.tally cimport SeriesTally, add_entry

from netrel._ext.sampling.moments import SeriesMoments


@cython.final
cdef class FrontierSampler(Sampler):
    """`settled` is the failure probability of the factors that the reductions took out.

    With a `chain_rule`, it also samples the sensitivities of the links and nodes.
    """

    cdef FrontierSearch search
    cdef ChainRule chain_rule
    cdef SeriesTally sensitivities
    cdef double settled
    cdef int32_t link_count
    cdef bint is_out_of_memory
    cdef object memory_error  # raised if the states do not fit

    def __init__(
        self, FrontierSearch search not None, settled, link_count, ChainRule chain_rule,
        memory_error,
    ):
        self.search, self.settled, self.memory_error = search, settled, memory_error
        self.link_count, self.chain_rule = link_count, chain_rule
        if chain_rule is not None:
            self.sensitivities = SeriesTally(chain_rule.history.original_count)

    cdef double draw(self) noexcept nogil:
        # Q is linear in each block's estimate, and these are independent, so it stays unbiased.
        cdef double loss = self.settled
        cdef int32_t block, part
        for block in range(self.search.schedule.block_count):
            # A block that needed no thinning used no random number, and would come out the same.
            if self.search.endings[block] != SOLVED:
                self.is_out_of_memory |= self.search.run_block(block, &self.random) == TOO_LARGE
            loss = either_fails(loss, self.search.failed[block])
        if self.chain_rule is not None and not is_stopped(self.stop):
            self.chain_rule.apply(
                self.search.failed, self.search.tape.if_up, self.search.tape.sensitivity
            )
            for part in range(self.chain_rule.history.original_count):
                add_entry(self.sensitivities, part, self.chain_rule.sensitivity[part])
        return loss

    def begin(self):
        self.search.stop, self.is_out_of_memory = self.stop, False
        if self.sensitivities is not None:
            self.sensitivities.clear()

    def series(self, samples):
        if self.is_out_of_memory:
            raise self.memory_error
        if self.sensitivities is None:
            return {}
        mean, std = self.sensitivities.moments(samples)
        links = self.link_count
        return {
            "link_sensitivity": SeriesMoments("link", samples, mean[:links], std[:links]),
            "node_sensitivity": SeriesMoments("node", samples, mean[links:], std[links:]),
        }

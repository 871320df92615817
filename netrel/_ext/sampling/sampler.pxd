from libc.stdint cimport int64_t

from netrel._ext.sampling.random cimport Random
from netrel._ext.sampling.stop cimport Stop
from netrel._ext.sampling.tally cimport Tally


cdef class Sampler:
    # The base of every estimator loop. One instance serves one thread for many replications.
    # What a replication returns must depend on its generator and its count alone, never on what
    # the instance did before, an interrupted replication included.
    #
    # A kernel overrides `draw`, or `draw_all` if it does not go sample by sample. With extra
    # outputs it also overrides the Python methods `begin` and `series`.
    cdef Random random
    cdef Stop stop
    cdef Tally tally

    # Return one sample of the loss. A long draw polls `stop`, and may then return anything.
    cdef double draw(self) noexcept nogil
    # Put `count` samples in the tally.
    cdef void draw_all(self, int64_t count) noexcept nogil

cimport cython
from libc.stdint cimport int32_t, uint64_t

from netrel._ext.evolution.births cimport BirthOrder
from netrel._ext.evolution.closure cimport NodeClosure
from netrel._ext.graph.graph cimport Graph
from netrel._ext.sampling.random cimport Random
from netrel._ext.sampling.stop cimport Stop
from netrel._ext.graph.unionfind cimport UnionFind


cdef struct Merge:
    int32_t parent
    int32_t stage  # after how many stages the node stopped being a root, or WAITING


cdef class Trajectory:
    # One order of births, up to the birth that brings the network up. A stage is the wait for one
    # birth that still matters, and its rate is the total over the parts that then wait.
    cdef char margin_before[64]
    cdef readonly int32_t part_count
    cdef readonly int32_t most_stages
    cdef int32_t stages
    # With `has_signatures`, `grow` also sets `signature`: a number from 1 to 2 ** 53 that
    # determines the rates of all the stages.
    cdef readonly bint has_signatures
    cdef uint64_t signature
    cdef char margin_after[64]

    # Draw a new trajectory. False if `stop` cut it short.
    cdef bint grow(self, BirthOrder order, Random* random, Stop stop) noexcept nogil
    # Write the total rate of each stage into `totals`, which has room for most_stages + 1. `rates`
    # is by part. Totals are built from the last stage back, by additions alone, so that small rates
    # keep their accuracy beside large ones.
    cdef void total_rates(self, const double* rates, double* totals) noexcept nogil


@cython.final
cdef class GeneralTrajectory(Trajectory):
    cdef Graph graph
    cdef UnionFind sets
    cdef NodeClosure closure  # or None
    cdef bint merging  # whether a link stops waiting once its ends are joined
    cdef const int32_t[::1] failing  # the parts that can fail, links first
    cdef int32_t failing_links
    cdef int32_t[::1] born  # the part whose birth ended each stage
    # Through how many stages each part waited: 0 if it cannot fail, and WAITING if it
    # waited through all.
    cdef int32_t[::1] lifetime
    cdef const int32_t[::1] first_lifetime
    cdef Merge[::1] merges  # by node: the union-find's forest as it would be without shortcuts
    cdef int32_t batch_size  # births drawn ahead at a time

    cdef void begin(self) noexcept nogil

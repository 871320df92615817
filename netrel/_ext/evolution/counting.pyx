"""The turnip's merge process by counting, for up to 128 nodes that do not fail and links of one q.

A stage's total rate then depends only on how many links wait. Each node carries the label of its
component in one byte, so a merge relabels 32 nodes at a time. On complete:30 at q = 0.55, this is
3.6 times faster than `BitsetTrajectory` and 12 times faster than `GeneralTrajectory`. On sparse
networks of under 64 links, sets of links are about twice as fast as rows of counts. The AVX2
variant works on the same integers, and so gives the same bits.
"""

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memcpy

from netrel._ext.crude.lanes cimport has_wide, wide
from netrel._ext.evolution.births cimport BirthOrder
from netrel._ext.evolution.trajectory cimport Trajectory
from netrel._ext.graph.bitset cimport bit_count, bit_of
from netrel._ext.graph.graph cimport Graph
from netrel._ext.sampling.random cimport Random, next_bits
from netrel._ext.sampling.stop cimport Stop

import numpy as np

from netrel._ext.arrays import scratch


# These two loops are in C because compilers vectorise them only with `restrict`.
cdef extern from *:
    """
    #include <stdlib.h>
    #define NETREL_NODE_RUN 32

    static inline void netrel_relabel(
        unsigned char* __restrict labels, unsigned char gone, unsigned char kept
    ) {
        for (int at = 0; at < NETREL_NODE_RUN; at++) {
            labels[at] = labels[at] == gone ? kept : labels[at];
        }
    }

    static inline int netrel_add_row(
        unsigned char* __restrict kept, const unsigned char* gone,
        const unsigned char* labels, unsigned char label
    ) {
        int total = 0;
        for (int at = 0; at < NETREL_NODE_RUN; at++) {
            unsigned char elsewhere = kept[at] & ~-(labels[at] == label);
            total += abs(kept[at] - elsewhere);  /* a sum of distances is one instruction */
            kept[at] += gone[at];
        }
        return total;
    }
    """
    enum: NODE_RUN "NETREL_NODE_RUN"  # the number of nodes that each function handles in one call
    # Replace the label `gone` by `kept`.
    void relabel "netrel_relabel" (uint8_t* labels, uint8_t gone, uint8_t kept) nogil
    # Add the row `gone` to `kept`. Return the earlier sum of `kept` over the nodes with `label`.
    int32_t add_row "netrel_add_row" (
        uint8_t* kept, const uint8_t* gone, const uint8_t* labels, uint8_t label
    ) nogil


cdef enum:
    MOST_NODES = 128
    MOST_DEGREE = 255  # so there are fewer than 2 ** 14 links
    TERMINAL = 63  # in a set of links that fits a word, this bit stands for a terminal
    MOST_SIGNED_LINKS = 40  # with more, a signature seldom comes up twice

_ENDS = np.dtype([("one", np.uint8), ("other", np.uint8)])


cdef struct Ends:
    uint8_t one, other


cdef struct Urn:
    # Draws links without replacement. One random number serves several draws, which use up its
    # leading bits. They must leave 32 of the `bits`, so that their bias is below 2 ** -32.
    Ends* links
    uint64_t size, fraction
    uint64_t draws  # how many draws one random number serves: a power of two
    int32_t bits  # of the fraction, whose product with `size` must fit a word


cdef inline Ends take_link(Urn* urn, Random* random) noexcept nogil:
    """Draw one of the links left in the urn, uniformly, and return its ends."""
    cdef uint64_t product = urn.fraction * urn.size, place = product >> urn.bits
    cdef Ends link = urn.links[place]
    urn.size -= 1
    urn.links[place] = urn.links[urn.size]
    if urn.size & (urn.draws - 1):
        urn.fraction = product & ((<uint64_t>1 << urn.bits) - 1)
    else:
        urn.fraction = next_bits(random) >> (64 - urn.bits)
    return link


cdef inline int32_t merge_rows(
    uint8_t* labels, uint8_t* rows, size_t length, size_t low, size_t high
) noexcept nogil:
    """Merge the component labelled `low` into `high`. Return the number of links between them."""
    cdef size_t at = 0
    cdef int32_t between = 0
    while at < length:
        between += add_row(rows + high * length + at, rows + low * length + at, labels + at, low)
        relabel(labels + at, low, high)
        at += NODE_RUN
    return between


def can_count(Graph graph not None):
    """Whether `counting_trajectory` takes this graph."""
    return bool(
        graph.node_count <= MOST_NODES
        and not (graph.has_node_failures or graph.min_component)
        and np.ptp(graph.link_failure) == 0
        and np.diff(graph.first_arc).max() <= MOST_DEGREE
    )


def counting_trajectory(Graph graph not None, bint is_portable=False):
    """Return the trajectory of a graph for which `can_count` holds.

    The graph must be simplified, down with no link born, and up with all of them born. With
    `is_portable`, AVX2 is not used even if the CPU has it.
    """
    if not can_count(graph):
        raise ValueError("counting takes few nodes that never fail, and links of one rate")
    return _Counting(graph, is_portable)


@cython.final
cdef class _Counting(Trajectory):
    """Counts the links that each merge makes redundant, in one of two ways.

    With fewer than 64 links, each component keeps the set of the links that touch it in one word.
    With more, it keeps a row with its number of links to each node. Either way a merge costs the
    same however dense the network is. The number of waiting links falls at each stage, so the set
    of those numbers determines the trajectory's rates, and is its signature.
    """

    cdef const Ends[::1] links
    cdef Ends[::1] unborn
    cdef const uint8_t[::1] first_labels
    cdef const uint64_t[::1] first_sets
    cdef uint8_t[::1] rows
    cdef const uint8_t[:, ::1] first_rows
    cdef int32_t[::1] waiting  # the number of waiting links, by stage
    cdef int32_t first_terminal  # terminals are numbered last
    cdef int32_t surplus  # the merges of two clusters that the network needs to be up
    cdef bint is_wide

    def __init__(self, Graph graph, bint is_portable):
        nodes, links = graph.node_count, graph.link_count
        numbers = np.argsort(np.argsort(graph.is_terminal, kind="stable")).astype(np.uint8)
        ends = numbers[np.column_stack([graph.tail, graph.head])]
        self.part_count, self.most_stages = links + nodes, nodes - 1
        self.has_signatures = nodes <= NODE_RUN and links <= MOST_SIGNED_LINKS
        self.is_wide = has_wide() and not is_portable
        self.first_terminal = nodes - graph.terminal_count
        self.surplus = graph.terminal_count - graph.max_clusters
        self.links, self.unborn = ends.ravel().view(_ENDS), scratch(links, _ENDS)
        rows = np.zeros((nodes, (nodes + NODE_RUN - 1) // NODE_RUN * NODE_RUN), np.uint8)
        np.add.at(rows, (ends, ends[:, ::-1]), 1)
        self.first_rows, self.rows = rows, scratch(rows.size, np.uint8)
        sets = np.zeros(MOST_NODES, np.uint64)
        sets[self.first_terminal:nodes] = bit_of(TERMINAL)
        for link, pair in enumerate(ends[:TERMINAL]):
            sets[pair] |= np.uint64(bit_of(link))
        self.first_sets = sets
        self.first_labels = np.arange(MOST_NODES, dtype=np.uint8)
        self.waiting = scratch(nodes, np.int32)
        self.waiting[0] = links

    cdef bint grow(self, BirthOrder order, Random* random, Stop stop) noexcept nogil:
        if self.is_wide:
            count_waiting_wide(self, random)
        else:
            self.count_waiting(random)
        return True

    cdef inline void count_waiting(self, Random* random) noexcept nogil:
        """Draw a trajectory, and note how many links wait at each stage."""
        # Each call is compiled for its own constants. Those of the urn fix the samples of a seed.
        cdef size_t links = self.links.shape[0], length = self.first_rows.shape[1]
        cdef uint64_t draws = 2 if links <= 512 else 1
        if self.has_signatures:
            self.count_by_sets(self.full_urn(random, 4, 56), random, NODE_RUN, True)
        elif links <= TERMINAL and length == NODE_RUN:
            self.count_by_sets(self.full_urn(random, 4, 56), random, NODE_RUN, False)
        elif links <= TERMINAL:
            self.count_by_sets(self.full_urn(random, 2, 50), random, length, False)
        elif length == NODE_RUN:
            self.count_by_rows(self.full_urn(random, draws, 50), random, NODE_RUN)
        else:
            self.count_by_rows(self.full_urn(random, draws, 50), random, length)

    cdef inline Urn full_urn(self, Random* random, uint64_t draws, int32_t bits) noexcept nogil:
        cdef uint64_t size = self.links.shape[0]
        memcpy(&self.unborn[0], &self.links[0], size * sizeof(Ends))
        return Urn(&self.unborn[0], size, next_bits(random) >> (64 - bits), draws, bits)

    cdef inline void count_by_sets(
        self, Urn urn, Random* random, size_t length, bint signs
    ) noexcept nogil:
        """Count with sets of links. `length` is the number of nodes, rounded up to whole runs.

        With `signs`, it sets the signature too. A redundant link merges its component with itself,
        which changes nothing and is cheaper than a branch that cannot be predicted.
        """
        cdef uint8_t[MOST_NODES] labels
        cdef uint64_t[MOST_NODES] sets
        cdef int32_t* waiting = &self.waiting[0]
        cdef size_t one, other, run, surplus = self.surplus
        cdef uint64_t shared, signature = 0, left = bit_of(urn.size) - 1
        cdef Ends link
        memcpy(sets, &self.first_sets[0], length * sizeof(uint64_t))
        memcpy(labels, &self.first_labels[0], length)
        while surplus:
            link = take_link(&urn, random)
            one, other = labels[link.one], labels[link.other]
            for run in range(length // NODE_RUN):
                relabel(labels + run * NODE_RUN, one, other)
            shared = sets[one] & sets[other] & -<uint64_t>(one != other)
            sets[other] |= sets[one]
            if signs:
                signature |= bit_of(bit_count(left))
            left &= ~shared
            waiting += one != other
            waiting[0] = bit_count(left)
            surplus -= shared >> TERMINAL
        self.stages, self.signature = <int32_t>(waiting - &self.waiting[0]), signature

    cdef inline void count_by_rows(self, Urn urn, Random* random, size_t length) noexcept nogil:
        """Count with rows of this length.

        A component is labelled by its highest node, so its label tells whether it holds a terminal.
        """
        cdef uint8_t[MOST_NODES] labels
        cdef uint8_t* rows = &self.rows[0]
        cdef int32_t* waiting = &self.waiting[0]
        cdef size_t surplus = self.surplus
        cdef size_t one, other, low, high, first_terminal = self.first_terminal
        cdef Ends link
        memcpy(rows, &self.first_rows[0, 0], self.rows.shape[0])
        memcpy(labels, &self.first_labels[0], length)
        while surplus:
            link = take_link(&urn, random)
            one, other = labels[link.one], labels[link.other]
            low, high = min(one, other), max(one, other)
            if one != other:
                waiting[1] = waiting[0] - merge_rows(labels, rows, length, low, high)
                waiting += 1
                surplus -= low >= first_terminal
        self.stages = <int32_t>(waiting - &self.waiting[0])

    cdef void total_rates(self, const double* rates, double* totals) noexcept nogil:
        cdef int32_t stage
        cdef double rate = rates[0]
        for stage in range(self.stages):
            totals[stage] = self.waiting[stage] * rate


cdef wide count_waiting_wide(_Counting self, Random* random) noexcept nogil:
    self.count_waiting(random)

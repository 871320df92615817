from libc.stdint cimport int32_t, int64_t

from netrel._ext.states.branches cimport Branches
from netrel._ext.states.core cimport Core
from netrel._ext.states.detours cimport Detours
from netrel._ext.states.differences cimport Differences
from netrel._ext.graph.graph cimport Graph
from netrel._ext.states.loss cimport Rule
from netrel._ext.states.state cimport State, Visit


cdef class LocalDifferences:
    # Whatever is not in the core hangs on one of its nodes, its *anchor*, or is disconnected from
    # it. The search covers the nodes that left the core, the way from each other failure to its
    # anchor, and the pieces that broke off.
    cdef char margin_before[64]
    cdef Graph graph
    cdef State state
    cdef Rule rule
    cdef Core core
    cdef Detours detours
    cdef Branches branches
    cdef bint has_other_blocks  # enough of them to make searches long
    cdef int64_t work  # about as many arcs as would take the time spent so far

    # The answer. A listed part has its difference in `differences.value`. Any other part has its
    # usual difference less `lost` times its slope: its failure would separate the same nodes as
    # usual, from a main component that has `lost` fewer nodes.
    cdef int64_t damage
    cdef int32_t lost
    cdef int32_t[::1] listed
    cdef int32_t listed_count
    cdef Differences differences
    cdef const double[::1] slope

    # The forest's visits from `node_count` on stand for the usual connected components.
    cdef State forest
    cdef int32_t found, anchored  # visits so far, and how many of the first hang on the core
    cdef int32_t main  # the visit that stands for the core's connected component
    cdef bint changes_repairs  # something broke off, or a node that is down lost a link
    cdef int64_t usual_damage
    cdef const Visit[::1] usual_visits
    cdef const int32_t[::1] usual_root  # by node
    cdef char margin_after[64]

    # Compute the answer for the current state. Return False if a whole search would be cheaper.
    cdef bint find(self) noexcept nogil

    cdef bint search(self) noexcept nogil
    cdef void open_touched(self) noexcept nogil
    cdef void open_end(self, int32_t node) noexcept nogil
    cdef void grow_anchored(self) noexcept nogil
    cdef void grow_from_anchor(self, int32_t node) noexcept nogil
    cdef void add_loads(self) noexcept nogil
    cdef void grow_apart(self) noexcept nogil
    cdef void split_off(self, int32_t node, int32_t size, int32_t terminals) noexcept nogil
    cdef bint slopes_suffice(self) noexcept nogil
    cdef void list_differences(self) noexcept nogil
    cdef void list_idle_links(self, int32_t node) noexcept nogil
    cdef void restore(self) noexcept nogil

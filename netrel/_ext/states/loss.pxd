from libc.stdint cimport int32_t, int64_t, uint64_t

from netrel._ext.graph.graph cimport Graph
from netrel._ext.states.parts cimport Parts
from netrel._ext.states.state cimport State


cdef enum Kind:
    CLUSTERS  # connected terminals too: one cluster at most
    LARGEST_COMPONENT
    PAIRS
    TWO_PATH_PAIRS
    COMPONENTS


cdef struct Rule:
    # Every measure is a function of one whole number, the *damage*, which never falls when
    # something fails. It is a sum over the components, or for two-path pairs over the components
    # that are left when the bridges are removed.
    Kind kind
    int32_t min_component
    int64_t allowed  # the most damage with a loss of 0


cdef inline int64_t part_damage(Rule* rule, int64_t size, bint has_terminal) noexcept nogil:
    """Return what one component adds to the damage."""
    if rule.kind == PAIRS or rule.kind == TWO_PATH_PAIRS:
        return -((size * (size - 1)) >> 1)
    if rule.kind == LARGEST_COMPONENT:
        return -<int64_t>(size >= rule.min_component)
    return has_terminal


cdef inline bint is_binary(Rule* rule) noexcept nogil:
    return rule.kind == CLUSTERS or rule.kind == LARGEST_COMPONENT


cdef inline double loss_of(Rule* rule, int64_t damage) noexcept nogil:
    if is_binary(rule):
        return damage > rule.allowed
    return damage - rule.allowed


cdef class StateLoss:
    # The loss of `state` for one question. A kernel overrides `loss`. A subclass in Python
    # defines `loss_of(down)` instead, which is called with the GIL.
    cdef char margin_before[64]
    cdef readonly State state
    cdef Graph graph
    # Of the state last evaluated. Known for the pair and component measures only.
    cdef readonly bint is_disconnected
    cdef object error  # what `loss_of` raised, until `check` passes it on

    cdef double loss(self) noexcept nogil


cdef class Evaluator(StateLoss):
    # Evaluates the questions that a `Rule` describes, by one pass over the whole network.
    cdef Rule rule
    cdef Parts parts
    cdef int32_t[::1] part_size
    cdef bint is_small  # it has at most 64 nodes, and none is the contraction of several
    # A small network without parallel links also has each node's neighbours as a bit mask.
    cdef bint has_masks
    cdef uint64_t[::1] neighbours, intact_neighbours
    cdef const int32_t[::1] link_between  # at 64 times one end plus the other, or -1
    cdef char margin_after[64]

    # Build the state's depth-first forest, and return the damage.
    cdef int64_t searched_damage(self) noexcept nogil
    # Return the damage from the forest as it stands.
    cdef int64_t forest_damage(self) noexcept nogil
    cdef void search_by_masks(self) noexcept nogil
    cdef int32_t grow_by_masks(self, int32_t node, int32_t root, uint64_t* unseen) noexcept nogil

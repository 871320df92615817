from libc.stdint cimport int32_t, int64_t

from netrel._ext.sets.finder cimport Finder
from netrel._ext.states.witness cimport Witness


cdef class WitnessFinder(Finder):
    cdef Witness witness
    cdef const int32_t[::1] first_member, members, first_group, groups
    cdef int32_t[::1] covers  # by part: how many reasons it has to be down
    cdef int32_t[::1] downs  # the parts that were down when the state was loaded
    cdef int32_t[::1] lost, still_lost  # the targets that were lost then, and those that are now
    cdef int32_t[::1] payers, chosen
    cdef double[::1] left  # by part: the weight that it has yet to pay
    cdef int64_t[::1] paid_in  # the last round in which it paid
    cdef int32_t down_count, lost_count, chosen_count
    cdef int64_t rounds, steps

    # Add 1 to the reasons for which a part and its members are down, or with -1 take one away.
    cdef void cover(self, int32_t part, int32_t change) noexcept nogil
    # Let only the parts of at least this status be down.
    cdef void take_down(self, int32_t least) noexcept nogil
    # Put the open parts of a support in `payers`, and return how many, or -1 if there is none.
    cdef int32_t list_payers(self, int32_t target) noexcept nogil

"""What a state's failures leave of the core, the largest block of the usual state.

The first time that a part fails, `Detours` finds the nodes that its failure alone takes out of the
core, and the detours that prove the remainder biconnected. That result is cached as a *note*. A
later state needs a search only if another of its failures hits those detours. For the sensitivities
of the world backbone at q = 1e-3, the notes make `crude-skip` 4.8 times faster.
"""

cimport cython
from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memset

from netrel._ext.states.detours cimport holds, is_whole, take_out
from netrel._ext.states.state cimport Visit

import numpy as np

from netrel._ext.arrays import scratch

cdef enum:
    # A note is these three numbers, then the proof, then what is taken out.
    COST, PROOF_COUNT, TAKEN_COUNT, HEADER

cdef enum:
    GAVE_UP = -1  # as a cost
    LINKS_PER_FAILURE = 20  # with fewer, a search of the whole network is cheaper
    # Limits in arcs for each link of the network: on searching, and on a state's notes if all new.
    SEARCH_WORK = 2
    NOTE_WORK = 8
    SPARE_ROOM = 1 << 20


cdef inline bint is_hit(Core core, int32_t part, const uint8_t* marks) noexcept nogil:
    """Return whether any part in the proof of this part's note is set in `marks`."""
    cdef const int32_t* note = &core.notes[core.note_at[part]]
    cdef int32_t at, any_mark = 0
    for at in range(note[PROOF_COUNT]):
        any_mark |= marks[note[HEADER + at]]
    return any_mark


def _largest_block(State state):
    """Return a mask of the nodes in the largest block of a state that has been searched.

    If there is no cycle, it marks only the node with the most links.
    """
    cdef int32_t[::1] first = np.empty(state.graph.node_count, np.int32)  # below the block's top
    cdef int32_t at
    cdef Visit* visit
    for at in range(state.graph.node_count):
        visit = &state.visits[at]
        first[at] = at if visit.low >= visit.parent else first[visit.parent]
    visits, is_member = state.visits.base, np.zeros(state.graph.node_count, bool)
    sizes = np.bincount(first)
    if sizes.max() > 1:
        is_member[visits["node"][np.equal(first, sizes.argmax())]] = True
        is_member[visits["node"][visits["parent"][sizes.argmax()]]] = True
    else:
        is_up = np.asarray(state.down)[state.graph.link_count:] == 0
        is_member[np.argmax(np.diff(state.graph.first_arc) * is_up)] = True
        is_member &= is_up
    return is_member


@cython.final
cdef class Core:
    def __init__(self, State state not None):
        """`state` is taken as the usual state, and must have been searched."""
        cdef int64_t links = state.graph.link_count, parts = state.down.shape[0]
        self.state = state
        is_out = np.concatenate((np.asarray(state.down)[:links], ~_largest_block(state)))
        self.detours = Detours(state.graph, is_out)
        self.detours.work_limit = SEARCH_WORK * links
        self.most_cost = NOTE_WORK * links
        # A note costs at least its length, so this is room for those of any one state.
        self.reserve = self.most_cost + HEADER + 2 * parts
        self.note_at = scratch(parts, np.int64)
        self.notes, self.notes_end = scratch(3 * self.reserve + SPARE_ROOM, np.int32), 1

    cdef bint remove_failures(self) noexcept nogil:
        cdef int64_t failures = self.state.count - self.state.permanent
        cdef int32_t at, part
        if failures * LINKS_PER_FAILURE > self.state.graph.link_count:
            return False
        if not self.make_notes():
            return False
        # A proof that holds another failure stands only while that one has not been removed.
        for at in range(self.state.permanent, self.state.count):
            part = self.state.failed[at]
            if is_hit(self, part, &self.state.down[0]) and not self.remove(part):
                return False
        for at in range(self.state.permanent, self.state.count):
            if not self.remove(self.state.failed[at]):
                return False
        return True

    cdef inline bint remove(self, int32_t part) noexcept nogil:
        """Take one failed part out of the core, by its note if that still holds.

        Returns False on giving up.
        """
        if not holds(self.detours, part):
            return True
        if is_hit(self, part, &self.detours.is_out[0]):
            return self.detours.remove(part) and is_whole(self.detours)
        cdef const int32_t* note = &self.notes[self.note_at[part]]
        cdef const int32_t* taken = note + HEADER + note[PROOF_COUNT]
        cdef int32_t at
        for at in range(note[TAKEN_COUNT]):
            if not self.detours.is_out[taken[at]]:
                take_out(self.detours, taken[at])
        return is_whole(self.detours)

    cdef bint make_notes(self) noexcept nogil:
        """Make the notes that the failures lack. Return False if they cost too much in all."""
        cdef int32_t at, part, cost
        cdef int64_t total = 0
        if self.notes_end + self.reserve > self.notes.shape[0]:
            memset(&self.note_at[0], 0, self.note_at.shape[0] * sizeof(int64_t))
            self.notes_end = 1
        for at in range(self.state.permanent, self.state.count):
            part = self.state.failed[at]
            if self.note_at[part] == 0:
                self.make_note(part)
            cost = self.notes[self.note_at[part] + COST]
            total += cost
            if cost == GAVE_UP or total > self.most_cost:
                return False
        return True

    cdef void make_note(self, int32_t part) noexcept nogil:
        cdef int32_t* note = &self.notes[self.notes_end]
        cdef bint is_known = self.detours.remove(part)
        cdef int64_t proof = self.detours.proof_count, taken = self.detours.taken_count
        self.note_at[part] = self.notes_end
        self.notes_end += HEADER
        note[COST] = GAVE_UP
        if is_known and proof <= self.detours.proof.shape[0]:
            note[COST] = <int32_t>min(HEADER + self.detours.work + taken, self.most_cost + 1)
            note[PROOF_COUNT], note[TAKEN_COUNT] = <int32_t>proof, <int32_t>taken
            memcpy(note + HEADER, &self.detours.proof[0], proof * sizeof(int32_t))
            memcpy(note + HEADER + proof, &self.detours.taken[0], taken * sizeof(int32_t))
            self.notes_end += proof + taken
        self.detours.restore()

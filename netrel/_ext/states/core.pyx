"""The largest biconnected block, shrunk by a state's failures at a few steps for each."""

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


cdef inline bint is_hit(Core core, int32_t component, const uint8_t* marks) noexcept nogil:
    """Whether anything in the proof of a component's note is marked."""
    cdef const int32_t* note = &core.notes[core.note_at[component]]
    cdef int32_t at, any_mark = 0
    for at in range(note[PROOF_COUNT]):
        any_mark |= marks[note[HEADER + at]]
    return any_mark


def _largest_block(State state):
    """Mark the nodes of the block that has most, or if there is no cycle, the best linked node."""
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
        """The state is taken as the usual one, and must have been searched."""
        cdef int64_t links = state.graph.link_count, components = state.down.shape[0]
        self.state = state
        is_out = np.concatenate((np.asarray(state.down)[:links], ~_largest_block(state)))
        self.detours = Detours(state.graph, is_out)
        self.detours.work_limit = SEARCH_WORK * links
        self.most_cost = NOTE_WORK * links
        # A note costs at least its length, so this is room for those of any one state.
        self.reserve = self.most_cost + HEADER + 2 * components
        self.note_at = scratch(components, np.int64)
        self.notes, self.notes_end = scratch(3 * self.reserve + SPARE_ROOM, np.int32), 1

    cdef bint remove_failures(self) noexcept nogil:
        cdef int64_t failures = self.state.count - self.state.permanent
        cdef int32_t at, component
        if failures * LINKS_PER_FAILURE > self.state.graph.link_count:
            return False
        if not self.make_notes():
            return False
        # A proof that holds another failure stands only while that one has not been removed.
        for at in range(self.state.permanent, self.state.count):
            component = self.state.failed[at]
            if is_hit(self, component, &self.state.down[0]) and not self.remove(component):
                return False
        for at in range(self.state.permanent, self.state.count):
            if not self.remove(self.state.failed[at]):
                return False
        return True

    cdef inline bint remove(self, int32_t component) noexcept nogil:
        if not holds(self.detours, component):
            return True
        if is_hit(self, component, &self.detours.is_out[0]):
            return self.detours.remove(component) and is_whole(self.detours)
        cdef const int32_t* note = &self.notes[self.note_at[component]]
        cdef const int32_t* taken = note + HEADER + note[PROOF_COUNT]
        cdef int32_t at
        for at in range(note[TAKEN_COUNT]):
            if not self.detours.is_out[taken[at]]:
                take_out(self.detours, taken[at])
        return is_whole(self.detours)

    cdef bint make_notes(self) noexcept nogil:
        cdef int32_t at, component, cost
        cdef int64_t total = 0
        if self.notes_end + self.reserve > self.notes.shape[0]:
            memset(&self.note_at[0], 0, self.note_at.shape[0] * sizeof(int64_t))
            self.notes_end = 1
        for at in range(self.state.permanent, self.state.count):
            component = self.state.failed[at]
            if self.note_at[component] == 0:
                self.make_note(component)
            cost = self.notes[self.note_at[component] + COST]
            total += cost
            if cost == GAVE_UP or total > self.most_cost:
                return False
        return True

    cdef void make_note(self, int32_t component) noexcept nogil:
        cdef int32_t* note = &self.notes[self.notes_end]
        cdef bint is_known = self.detours.remove(component)
        cdef int64_t proof = self.detours.proof_count, taken = self.detours.taken_count
        self.note_at[component] = self.notes_end
        self.notes_end += HEADER
        note[COST] = GAVE_UP
        if is_known and proof <= self.detours.proof.shape[0]:
            note[COST] = <int32_t>min(HEADER + self.detours.work + taken, self.most_cost + 1)
            note[PROOF_COUNT], note[TAKEN_COUNT] = <int32_t>proof, <int32_t>taken
            memcpy(note + HEADER, &self.detours.proof[0], proof * sizeof(int32_t))
            memcpy(note + HEADER + proof, &self.detours.taken[0], taken * sizeof(int32_t))
            self.notes_end += proof + taken
        self.detours.restore()

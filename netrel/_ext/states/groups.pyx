"""The loss of a state with risk groups, in which a failed group takes its members down too."""

cimport cython
from libc.stdint cimport int32_t

from netrel._ext.states.loss cimport StateLoss
from netrel._ext.states.state cimport fail_if_up, repair


@cython.final
cdef class GroupedLoss(StateLoss):
    """`plain` evaluates the same problem without its groups."""

    cdef StateLoss plain
    cdef const int32_t[::1] first, members

    def __init__(self, problem, StateLoss plain not None):
        StateLoss.__init__(self, problem)
        self.plain = plain
        self.first, self.members = problem.members_by_part

    @property
    def intact_value(self):
        return self.plain.intact_value

    def begin(self):
        self.plain.begin()

    def series(self, samples):
        return self.plain.series(samples)

    def check(self):
        self.plain.check()

    cdef double loss(self) noexcept nogil:
        cdef int32_t at, place, part
        repair(self.plain.state)
        for at in range(self.state.count):
            part = self.state.failed[at]
            fail_if_up(self.plain.state, part)
            for place in range(self.first[part], self.first[part + 1]):
                fail_if_up(self.plain.state, self.members[place])
        cdef double loss = self.plain.loss()
        self.is_disconnected = self.plain.is_disconnected
        return loss

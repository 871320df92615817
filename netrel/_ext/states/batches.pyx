"""The losses of many given states, evaluated one by one in a single call without the GIL."""

from libc.stdint cimport int32_t, uint8_t

from netrel._ext.states.loss cimport StateLoss
from netrel._ext.states.state cimport fail, repair

import numpy as np


def losses_of(StateLoss evaluator not None, down):
    """Return two arrays of shape (states,): each state's loss, and whether it is disconnected.

    `down` marks the parts that are down, with shape (states, links) or (states, links + nodes). The
    second result has a meaning only for the measures that count pairs or components.
    """
    cdef const uint8_t[:, ::1] marks = np.ascontiguousarray(down, bool).view(np.uint8)
    cdef Py_ssize_t row
    cdef int32_t part
    if marks.shape[1] > evaluator.state.down.shape[0]:
        raise ValueError("a state has at most one mark for each link and node")
    losses, splits = np.empty(marks.shape[0]), np.empty(marks.shape[0], bool)
    cdef double[::1] loss = losses
    cdef uint8_t[::1] is_split = splits.view(np.uint8)
    evaluator.state.permanent = 0
    with nogil:
        for row in range(marks.shape[0]):
            repair(evaluator.state)
            for part in range(marks.shape[1]):
                if marks[row, part]:
                    fail(evaluator.state, part)
            loss[row] = evaluator.loss()
            is_split[row] = evaluator.is_disconnected
    evaluator.check()
    return losses, splits

"""Sensitivities of the frontier method, by reverse-mode differentiation.

The tape records the two children of every state. A forward pass over it gives each state its
probability. A backward pass gives each state its *outlook*, the probability that it ends in
failure. The sensitivity dQ/dq of a part is then the sum, over the states before its step, of the
probability times the difference between the outlooks of the two children.
"""

cimport cython
from libc.string cimport memcpy

from netrel._ext.frontier.buffers cimport reserve
from netrel._ext.frontier.long cimport Long, add, minus, times
from netrel._ext.frontier.partitions cimport ABSENT, FAILS
from netrel._ext.sampling.stop cimport is_stopped

import numpy as np

from netrel._ext.arrays import scratch


cdef inline Long outlook_of(const Long* outlooks, int32_t child) noexcept nogil:
    return outlooks[child] if child >= 0 else Long(child == FAILS, 0)


cdef inline double scale_of(const double* scales, int32_t child) noexcept nogil:
    """Return the factor by which thinning multiplied a child's weight: 0 if it is absent."""
    if child >= 0 and scales != NULL:
        return scales[child]
    return child != ABSENT


cdef double* layer_scales(Tape self, int32_t layer) noexcept nogil:
    return <double*>self.scales.data + self.first[layer] if self.is_thinned else NULL


cdef double spread_mass(Tape self, int32_t layer, double failure) noexcept nogil:
    """Give the next layer its probabilities, and return the mass that fails on the way."""
    cdef Fork* forks = self.layer(layer)
    cdef Fork* children = self.layer(layer + 1)
    cdef const double* scales = layer_scales(self, layer + 1)
    cdef int64_t at
    cdef int32_t child, is_down
    cdef double mass, failed = 0
    for at in range(self.first[layer + 2] - self.first[layer + 1]):
        children[at].mass = 0
    for at in range(self.first[layer + 1] - self.first[layer]):
        for is_down in range(2):
            child = forks[at].down if is_down else forks[at].up
            mass = forks[at].mass * (failure if is_down else 1 - failure)
            if child >= 0:
                children[child].mass += mass * scale_of(scales, child)
            elif child == FAILS:
                failed += mass
    return failed


cdef void look_back(Tape self, int32_t layer, const Step* step) noexcept nogil:
    """Find the outlooks before a step from those after it, and the results for the step's part."""
    cdef const Fork* forks = self.layer(layer)
    cdef const double* scales = layer_scales(self, layer + 1)
    cdef Long* before = <Long*>self.outlooks.data + (layer & 1) * self.largest
    cdef const Long* after = <Long*>self.outlooks.data + (~layer & 1) * self.largest
    cdef Long up, down, scaled_up, scaled_down, gap
    cdef double up_scale, down_scale, difference, if_up = 0, sensitivity = 0
    cdef int64_t at
    for at in range(self.first[layer + 1] - self.first[layer]):
        scaled_up = up = outlook_of(after, forks[at].up)
        scaled_down = down = outlook_of(after, forks[at].down)
        up_scale, down_scale = scale_of(scales, forks[at].up), scale_of(scales, forks[at].down)
        if scales != NULL:
            scaled_up, scaled_down = times(up, up_scale), times(down, down_scale)
        gap = minus(scaled_down, scaled_up)
        before[at] = add(scaled_up, times(gap, step.failure))
        difference = gap.high
        if up_scale == 1 and down_scale != 1:
            # The gap is unbiased, but negative whenever the failed child was thinned out.
            # Beside a child that was sure to stay, its scale can go on the whole difference.
            difference = down_scale * minus(down, up).high
        if_up += forks[at].mass * scaled_up.high
        sensitivity += forks[at].mass * difference
    self.if_up[step.part] = self.failed_before[layer] + if_up
    self.sensitivity[step.part] = sensitivity


@cython.final
cdef class Tape:
    """The record of the steps of one block. With `is_thinned` it also records the thinning."""

    def __init__(self, int32_t step_count, int32_t part_count, bint is_thinned, Memory memory):
        self.is_thinned, self.memory = is_thinned, memory
        self.first = scratch(step_count + 2, np.int64)
        self.failed_before = scratch(step_count, np.float64)
        self.if_up = scratch(part_count, np.float64)
        self.sensitivity = scratch(part_count, np.float64)

    cdef bint begin(self) noexcept nogil:
        self.layers = self.largest = 0
        return self.extend(1)

    cdef bint extend(self, int32_t count) noexcept nogil:
        cdef int64_t at, end = self.first[self.layers] + count
        self.largest = max(self.largest, count)
        if not (
            reserve(self.memory, &self.forks, end * sizeof(Fork))
            and reserve(self.memory, &self.scales, self.is_thinned * end * sizeof(double))
            and reserve(self.memory, &self.outlooks, <int64_t>self.largest * 2 * sizeof(Long))
        ):
            return False
        if self.is_thinned:
            for at in range(end - count, end):
                (<double*>self.scales.data)[at] = 1
        self.layers += 1
        self.first[self.layers] = end
        return True

    cdef bint extend_thinned(
        self, int32_t count, const int32_t* moved_to, const double* scales
    ) noexcept nogil:
        cdef Fork* forks = self.layer(self.layers - 1)
        cdef int64_t at
        for at in range(self.first[self.layers] - self.first[self.layers - 1]):
            if forks[at].up >= 0:
                forks[at].up = moved_to[forks[at].up]
            if forks[at].down >= 0:
                forks[at].down = moved_to[forks[at].down]
        if not self.extend(count):
            return False
        memcpy(layer_scales(self, self.layers - 1), scales, count * sizeof(double))
        return True

    cdef Fork* layer(self, int32_t layer) noexcept nogil:
        return <Fork*>self.forks.data + self.first[layer]

    cdef double differentiate(self, const Step* steps, Stop stop) noexcept nogil:
        cdef int32_t layer
        cdef double failed = 0
        self.layer(0).mass = 1
        for layer in range(self.layers - 1):
            if is_stopped(stop):
                return 0
            self.failed_before[layer] = failed
            failed += spread_mass(self, layer, steps[layer].failure)
        for layer in range(self.layers - 2, -1, -1):
            if is_stopped(stop):
                return 0
            look_back(self, layer, &steps[layer])
        return failed

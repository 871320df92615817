"""The order in which components are born. The draws are inline, in births.pxd."""

cimport cython

import numpy as np

from netrel._ext.arrays import scratch

cdef Band example
BAND = np.asarray(<Band[:1]>&example).dtype


@cython.final
cdef class BirthOrder:
    def __init__(self, rates):
        rates = np.array(rates, np.float64)
        failing = np.flatnonzero(rates > 0)
        if not len(failing) or not np.isfinite(rates).all():
            raise ValueError("rates must be finite, and at least one positive")
        octaves = -np.frexp(rates.max() / rates[failing])[1]
        by_octave = np.argsort(octaves, kind="stable")
        components = failing[by_octave].astype(np.int32)
        _, firsts, sizes = np.unique(octaves[by_octave], return_index=True, return_counts=True)
        bands = scratch(len(firsts), BAND)
        bands["first"], bands["size"] = firsts, sizes
        bands["top_rate"] = np.maximum.reduceat(rates[components], firsts)
        self.rates = rates
        self.first_components = components
        self.components = scratch(len(components), np.int32)
        self.bands = bands
        self.band_count = len(bands)
        self.is_uniform = rates[failing].min() == rates.max()
        self.forget()

    cdef void forget(self) noexcept nogil:
        cdef Py_ssize_t place
        for place in range(self.components.shape[0]):
            self.components[place] = self.first_components[place]

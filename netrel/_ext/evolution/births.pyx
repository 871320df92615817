"""Draws the order of births: parts without replacement, each in proportion to its rate.

The method is composition and rejection. Parts are grouped into bands of similar rate; a draw picks
a band, and then a part of it by rejection. The draws themselves are inline, in births.pxd.
"""

cimport cython

import numpy as np

from netrel._ext.arrays import scratch

cdef Band example
BAND = np.asarray(<Band[:1]>&example).dtype


@cython.final
cdef class BirthOrder:
    """`rates` has shape (parts,). A part with rate 0 is never drawn."""

    def __init__(self, rates):
        rates = np.array(rates, np.float64)
        failing = np.flatnonzero(rates > 0)
        if not len(failing) or not np.isfinite(rates).all():
            raise ValueError("rates must be finite, and at least one positive")
        octaves = -np.frexp(rates.max() / rates[failing])[1]
        by_octave = np.argsort(octaves, kind="stable")
        parts = failing[by_octave].astype(np.int32)
        _, firsts, sizes = np.unique(octaves[by_octave], return_index=True, return_counts=True)
        bands = scratch(len(firsts), BAND)
        bands["first"], bands["size"] = firsts, sizes
        bands["top_rate"] = np.maximum.reduceat(rates[parts], firsts)
        self.rates = rates
        self.first_parts = parts
        self.parts = scratch(len(parts), np.int32)
        self.bands = bands
        self.band_count = len(bands)
        self.is_uniform = rates[failing].min() == rates.max()
        self.forget()

    cdef void forget(self) noexcept nogil:
        cdef Py_ssize_t place
        for place in range(self.parts.shape[0]):
            self.parts[place] = self.first_parts[place]

"""Crude Monte Carlo with links drawn from a copula."""

cimport cython
from libc.stdint cimport int32_t

from netrel._ext.crude.crude cimport CrudeSampler
from netrel._ext.sampling.latent cimport LatentLaw
from netrel._ext.states.state cimport fail

import numpy as np

from netrel._ext.arrays import scratch


@cython.final
cdef class CopulaSampler(CrudeSampler):
    cdef LatentLaw law
    cdef const double[::1] link_thresholds
    cdef double[::1] normals

    def __init__(self, problem, LatentLaw law not None, thresholds):
        CrudeSampler.__init__(self, problem)
        if not law.size == len(thresholds) == problem.link_count:
            raise ValueError("the law or the thresholds do not fit the graph")
        self.law = law
        self.link_thresholds = thresholds
        self.normals = scratch(law.size + 1, np.float64)

    cdef void draw_links(self) noexcept nogil:
        cdef double scale = self.law.draw_scale(&self.random)
        cdef int32_t link
        self.law.draw_normals(&self.random, &self.normals[0])
        for link in range(self.law.size):
            if self.normals[link] > scale * self.link_thresholds[link]:
                fail(self.state, link)

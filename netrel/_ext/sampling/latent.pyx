"""Draws the correlated normal or t vectors behind a copula, with one value for each link.

A correlation matrix is applied through its Cholesky factor, in quadratic time. One correlation that
all pairs of links share needs no matrix, and takes linear time.
"""

from libc.math cimport sqrt

from netrel._ext.sampling.variates cimport next_gamma, next_normal

import numpy as np


cdef class LatentLaw:
    """The law of `size` values, with `freedom` degrees of freedom, or normal if that is 0.

    `correlation` is one number, or a positive definite matrix of shape (size, size).
    """

    def __init__(self, int32_t size, correlation, double freedom):
        self.size = size
        self.freedom = freedom
        self.is_dense = not np.isscalar(correlation)
        if not self.is_dense:
            self.common = correlation
            return
        if np.shape(correlation) != (size, size):
            raise ValueError("the matrix needs a row and a column per link")
        self.correlation = np.ascontiguousarray(correlation)
        self.factor = np.ascontiguousarray(np.linalg.cholesky(correlation))
        inverse = np.linalg.inv(self.factor)
        self.precision = np.ascontiguousarray(inverse.T @ inverse)

    cdef double draw_scale(self, Random* random) noexcept nogil:
        if not self.freedom:
            return 1
        # The lower limit keeps squares finite. It is far below the inverse of any threshold.
        return max(sqrt(next_gamma(random, self.freedom / 2) * 2 / self.freedom), 1e-140)

    cdef void draw_normals(self, Random* random, double* values) noexcept nogil:
        cdef int32_t link
        cdef double own, shared
        for link in range(self.size):
            values[link] = next_normal(random)
        if self.is_dense:
            for link in range(self.size - 1, -1, -1):
                values[link] = dot(&self.factor[link, 0], values, link + 1)
        elif self.size:
            # The symmetric square root, which unlike a common factor allows a negative correlation.
            own = sqrt(1 - self.common)
            shared = (sqrt(1 + (self.size - 1) * self.common) - own) / self.size
            shared *= total(values, self.size)
            for link in range(self.size):
                values[link] = own * values[link] + shared

    cdef double inner(self, const double* first, const double* second) noexcept nogil:
        cdef int32_t link
        cdef double first_mean, second_mean, result = 0
        if self.is_dense:
            for link in range(self.size):
                result += first[link] * dot(&self.precision[link, 0], second, self.size)
            return result
        # Split along the two eigenspaces, so that nothing cancels near a correlation of 1.
        first_mean = total(first, self.size) / self.size
        second_mean = total(second, self.size) / self.size
        for link in range(self.size):
            result += (first[link] - first_mean) * (second[link] - second_mean)
        return result / (1 - self.common) + (
            self.size * first_mean * second_mean / (1 + (self.size - 1) * self.common)
        )

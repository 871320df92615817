"""Lower bounds on the chance that each cut is the first that is down, by Harris's inequality.

These events are disjoint, so their bounds add up to one on the probability that any cut is down. A
part is numbered as a link, or as the number of links plus its number as a node.
"""

cimport cython
from libc.math cimport exp, expm1, log, log1p
from libc.stdint cimport int32_t, int64_t

from netrel._ext.sampling.stop cimport Stop, is_stopped

import numpy as np


cdef inline double log_survival(double log_failure) noexcept nogil:
    """Return log(1 - exp(log_failure)), accurately at both ends."""
    if log_failure > -1e-9:  # rounding must not leave a chance where there is none
        return -1e300
    return log(-expm1(log_failure)) if log_failure > -1 else log1p(-exp(log_failure))


@cython.final
cdef class Overlaps:
    """Finds the earlier cuts that share parts with a new one, by a linked list for each part."""

    cdef const int32_t[::1] starts, members
    cdef const double[::1] log_failure
    cdef double[::1] log_whole  # of each cut's failure
    cdef double[::1] log_shared  # of the failure of what each has in common with the latest
    cdef int32_t[::1] latest, earlier, owner, touched
    cdef int64_t work

    def __init__(self, starts, members, log_failure):
        self.starts, self.members, self.log_failure = starts, members, log_failure
        self.log_whole = np.add.reduceat(log_failure[members], starts[:len(starts) - 1])
        self.log_shared = np.zeros(len(starts))
        self.touched = np.zeros(len(starts), np.int32)
        self.latest = np.full(len(log_failure), -1, np.int32)
        self.earlier = np.zeros(len(members), np.int32)
        self.owner = np.repeat(np.arange(len(starts) - 1, dtype=np.int32), np.diff(starts))

    cdef double enter(self, int32_t cut) noexcept nogil:
        """Add a cut. Return by how much its being down changes the earlier cuts' log-survivals."""
        cdef int32_t at, place, other, part, count = 0
        cdef double change = 0
        for at in range(self.starts[cut], self.starts[cut + 1]):
            part = self.members[at]
            place = self.earlier[at] = self.latest[part]
            self.latest[part] = at
            while place >= 0:
                other = self.owner[place]
                if self.log_shared[other] == 0:
                    self.touched[count] = other
                    count += 1
                self.log_shared[other] += self.log_failure[part]
                place = self.earlier[place]
                self.work += 1
        for at in range(count):
            other = self.touched[at]
            change += log_survival(self.log_whole[other] - self.log_shared[other])
            change -= log_survival(self.log_whole[other])
            self.log_shared[other] = 0
        self.work += 10 * count
        return change


def first_failure_logs(starts, members, failure, int64_t budget, Stop stop not None):
    """Return for each cut a lower bound on the log-probability that it is down and no earlier one.

    Cut i has the parts `members[starts[i]:starts[i + 1]]`, each with 0 < q < 1, and `failure` has
    the q of each part. Given that a cut is down, the survivals of the others are increasing events,
    so they hold together at least as often as if they were independent.

    The cuts that are not reached within `budget` steps get minus infinity. So do those after the
    probability that no earlier cut is down has become negligible.
    """
    logs = np.full(len(starts) - 1, -np.inf)
    with np.errstate(divide="ignore"):
        log_failure = np.log(failure)
    if not np.all(log_failure[members] < 0):
        raise ValueError("a cut holds a part that is always down")
    cdef Overlaps overlaps = Overlaps(starts, members, log_failure)
    cdef double[::1] first = logs
    cdef double survival = 0
    cdef int32_t cut
    with nogil:
        for cut in range(first.shape[0]):
            first[cut] = overlaps.log_whole[cut] + survival + overlaps.enter(cut)
            survival += log_survival(overlaps.log_whole[cut])
            if overlaps.work > budget or survival < -50 or is_stopped(stop):
                break
    stop.check()
    return logs

"""`Cuts`: many sets of parts in three arrays. A part is a link, or the link count plus a node."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import SFC64
from numpy.typing import NDArray

from netrel._ext.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class Cuts:
    """Cut i is `members[starts[i]:starts[i + 1]]`, which is never empty.

    It parts at least `sides[i]` of the user's nodes from the other nodes of their component.
    """

    starts: Indices
    members: Indices
    sides: Indices

    def __len__(self) -> int:
        return len(self.sides)

    @property
    def sizes(self) -> Indices:
        return np.diff(self.starts)

    @classmethod
    def of_sizes(cls, sizes: NDArray[np.integer], members: Indices, sides: Indices) -> Cuts:
        starts = np.concatenate(([0], np.cumsum(sizes)))
        return cls(starts.astype(np.int32), members.astype(np.int32), sides.astype(np.int32))

    def log_probabilities(self, failure: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.add.reduceat(np.log(failure[self.members]), self.starts[:-1])

    def take(self, chosen: NDArray[np.integer]) -> Cuts:
        sizes = self.sizes[chosen]
        shifts = np.repeat(self.starts[chosen] - (np.cumsum(sizes) - sizes), sizes)
        members = self.members[np.arange(len(shifts)) + shifts]
        return Cuts.of_sizes(sizes, members, self.sides[chosen])

    def possible(self, failure: Floats) -> Cuts:
        """Those whose components can all fail."""
        return self.take(np.flatnonzero(np.isfinite(self.log_probabilities(failure))))

    def distinct(self, failure: Floats) -> Cuts:
        """Each cut once, the likeliest first."""
        marks = SFC64(0).random_raw(len(failure))
        fingerprints = np.add.reduceat(marks[self.members], self.starts[:-1])
        kept = np.sort(np.unique(fingerprints, return_index=True)[1])
        return self.take(kept[np.argsort(-self.log_probabilities(failure)[kept], stable=True)])

    def __add__(self, other: Cuts) -> Cuts:
        return Cuts.of_sizes(
            np.concatenate((self.sizes, other.sizes)),
            np.concatenate((self.members, other.members)),
            np.concatenate((self.sides, other.sides)),
        )

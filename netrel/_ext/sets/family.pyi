import numpy as np
from numpy.typing import NDArray

from netrel._ext.arrays import Floats, Indices
from netrel._ext.sampling.stop import Stop
from netrel._problem.problem import Problem

class Family:
    def __init__(
        self,
        starts: Indices,
        parts: Indices,
        probability: Floats,
        set_of: Indices,
        first: NDArray[np.int64],
        sides: NDArray[np.integer],
        rows: Indices,
    ) -> None: ...
    def masses(self, rows: NDArray[np.int64], probability: Floats) -> Floats: ...

def find_sides(
    problem: Problem, starts: Indices, parts: Indices, seeds: Indices, work: int, stop: Stop
) -> tuple[NDArray[np.int64], Indices]: ...

import numpy as np
from numpy.typing import NDArray

from netrel._ext.arrays import Indices
from netrel._problem.problem import Problem

class BitSearch:
    def __init__(
        self, problem: Problem, can_fail: NDArray[np.bool_], is_portable: bool
    ) -> None: ...
    @property
    def links(self) -> NDArray[np.intp]: ...
    def read_from(self, row_of: Indices, never_down: int) -> None: ...

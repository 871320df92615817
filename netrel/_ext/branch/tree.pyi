import numpy as np
from numpy.typing import NDArray

from netrel._ext.arrays import Indices, Marks

SLOT: int
BIT: int

class Tree:
    def __init__(
        self,
        first: Indices,
        items: Indices,
        kinds: Marks,
        has_root: NDArray[np.bool_],
        marks: NDArray[np.intp],
        is_staged: bool,
    ) -> None: ...
    @property
    def cost(self) -> float: ...
    @property
    def mergers(self) -> Indices: ...
    def adopt(self, mergers: Indices) -> None: ...

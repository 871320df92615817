from numpy.typing import ArrayLike

from netrel._ext.arrays import Indices
from netrel._ext.sampling.stop import Stop

INFINITE_WEIGHT: int

class FlowNetwork:
    work: int
    def __init__(self, ends: ArrayLike, components: ArrayLike, node_size: ArrayLike) -> None: ...
    def separate(
        self,
        weights: ArrayLike,
        roots: ArrayLike,
        terminals: ArrayLike,
        limit: int,
        slack: int,
        budget: int,
        stop: Stop,
    ) -> tuple[Indices, Indices, Indices, Indices, bool]: ...

import numpy as np
from numpy.typing import NDArray

from netrel._ext.arrays import Floats, Indices
from netrel._ext.graph.graph import Graph

class CutIndex:
    count: int
    probabilities: Floats
    ordered_literals: Indices
    def __init__(self, graph: Graph, starts: Indices, literals: Indices) -> None: ...
    def parts(self) -> NDArray[np.bool_]: ...

class Failures:
    cost: float
    def __init__(self, failure: Floats) -> None: ...

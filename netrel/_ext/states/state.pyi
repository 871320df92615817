import numpy as np
from numpy.typing import NDArray

from netrel._ext.graph.graph import Graph

class State:
    def __init__(self, graph: Graph) -> None: ...
    def settle(self, down: NDArray[np.bool_]) -> None: ...

from collections.abc import Iterable

import numpy as np

from netrel._ext.arrays import Indices
from netrel._ext.graph.graph import Graph

VISIT: np.dtype[np.void]

def breadth_first(graph: Graph, roots: Iterable[int]) -> tuple[Indices, Indices]: ...

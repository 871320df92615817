from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from netrel._ext.arrays import Indices, Marks
from netrel._ext.graph.graph import Graph

VISIT: np.dtype[np.void]

def breadth_first(graph: Graph, roots: Iterable[int]) -> tuple[Indices, Indices]: ...
def fewest_hops(graph: Graph, starts: ArrayLike, leads_to: Marks) -> Indices: ...

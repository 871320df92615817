from numpy.typing import ArrayLike

from netrel._ext.arrays import Indices
from netrel._ext.graph.graph import Graph

class UnionFind:
    def __init__(self, graph: Graph) -> None: ...

def component_labels(node_count: int, ends: ArrayLike) -> Indices: ...

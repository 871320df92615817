from netrel._ext.graph import Graph
from netrel.arrays import Indices

def find_blocks(graph: Graph) -> tuple[Indices, Indices, Indices, int]: ...

from netrel._ext.arrays import Indices
from netrel._ext.graph.graph import Graph
from netrel._ext.sampling.stop import Stop

def find_blocks(graph: Graph, stop: Stop) -> tuple[Indices, Indices, Indices, int]: ...

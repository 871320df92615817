from netrel._ext.graph import Graph
from netrel._ext.stop import Stop
from netrel.arrays import Indices

def find_blocks(graph: Graph, stop: Stop) -> tuple[Indices, Indices, Indices, int]: ...

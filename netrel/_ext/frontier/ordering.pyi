from numpy.random import SFC64

from netrel._ext.arrays import Indices
from netrel._ext.graph.graph import Graph
from netrel._ext.sampling.stop import Stop

def order_nodes(
    graph: Graph, block_start: Indices, trials: float, bit_generator: SFC64, stop: Stop
) -> Indices: ...

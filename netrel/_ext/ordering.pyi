from numpy.random import SFC64

from netrel._ext.graph import Graph
from netrel._ext.stop import Stop
from netrel.arrays import Indices

def order_nodes(
    graph: Graph, block_start: Indices, trials: float, bit_generator: SFC64, stop: Stop
) -> Indices: ...

import numpy as np
from numpy.typing import NDArray

from netrel._ext.arrays import Indices
from netrel._ext.graph.graph import Graph
from netrel._ext.sampling.stop import Stop

def separated_nodes(
    graph: Graph, is_anchor: NDArray[np.bool_], order: Indices, work: int, stop: Stop
) -> NDArray[np.bool_]: ...

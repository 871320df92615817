import numpy as np
from numpy.typing import NDArray

from netrel._ext.arrays import Floats, Indices
from netrel._ext.graph.graph import Graph
from netrel._ext.sampling.stop import Stop

def first_failure_logs(
    starts: Indices, members: Indices, failure: Floats, budget: int, stop: Stop
) -> Floats: ...
def minimal_cuts(graph: Graph, orders: Indices, stop: Stop) -> NDArray[np.bool_]: ...

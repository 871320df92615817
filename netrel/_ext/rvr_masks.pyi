from netrel._ext.graph import Graph
from netrel._ext.rvr_graph import WorkingGraph

MOST_NODES: int

class MaskGraph(WorkingGraph):
    def __init__(self, graph: Graph, lost: float, with_pathset: bool) -> None: ...

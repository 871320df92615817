from netrel._ext.graph.graph import Graph
from netrel._ext.recursive.working_graph import WorkingGraph

MOST_NODES: int

class MaskGraph(WorkingGraph):
    def __init__(self, graph: Graph, lost: float, with_pathset: bool) -> None: ...

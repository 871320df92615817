from netrel._ext.graph.graph import Graph
from netrel._ext.recursive.links import LinkLists
from netrel._ext.sampling.stop import Stop

class ListGraph(LinkLists):
    def __init__(self, graph: Graph, with_pathset: bool, reductions: bool, stop: Stop) -> None: ...

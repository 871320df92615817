from netrel._ext.graph import Graph
from netrel._ext.rvr_links import LinkLists
from netrel._ext.stop import Stop

class ListGraph(LinkLists):
    def __init__(self, graph: Graph, with_pathset: bool, reductions: bool, stop: Stop) -> None: ...

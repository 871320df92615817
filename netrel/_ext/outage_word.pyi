from netrel._ext.graph import Graph
from netrel._ext.outage import Outage

MOST_MEMBERS: int

class WordOutage(Outage):
    def __init__(self, graph: Graph) -> None: ...

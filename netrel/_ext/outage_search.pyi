from netrel._ext.graph import Graph
from netrel._ext.outage import Outage

class TerminalOutage(Outage):
    def __init__(self, graph: Graph) -> None: ...

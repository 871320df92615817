from netrel._ext.graph.graph import Graph
from netrel._ext.splitting.tracker import Tracker

class ComponentTracker(Tracker):
    def __init__(self, graph: Graph) -> None: ...

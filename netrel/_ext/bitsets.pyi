from netrel._ext.graph import Graph
from netrel._ext.trajectory import Trajectory

MOST_NODES: int

class BitsetTrajectory(Trajectory):
    def __init__(self, graph: Graph) -> None: ...

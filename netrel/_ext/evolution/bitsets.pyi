from netrel._ext.evolution.trajectory import Trajectory
from netrel._ext.graph.graph import Graph

MOST_NODES: int

class BitsetTrajectory(Trajectory):
    def __init__(self, graph: Graph) -> None: ...

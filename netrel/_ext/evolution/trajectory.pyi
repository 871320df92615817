from netrel._ext.graph.graph import Graph

class Trajectory:
    @property
    def has_signatures(self) -> bool: ...

class GeneralTrajectory(Trajectory):
    def __init__(self, graph: Graph, merging: bool, node_closure: bool = False) -> None: ...

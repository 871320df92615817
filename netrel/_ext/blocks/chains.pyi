from netrel._ext.arrays import Indices, Marks
from netrel._ext.graph.graph import Graph

def find_chains(graph: Graph, is_junction: Marks) -> tuple[Indices, Indices, Indices]: ...

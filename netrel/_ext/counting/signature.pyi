from netrel._ext.arrays import Floats
from netrel._ext.graph.graph import Graph
from netrel._ext.sampling.sampler import Sampler

class SignatureSampler(Sampler):
    def __init__(self, graph: Graph, tails: Floats) -> None: ...

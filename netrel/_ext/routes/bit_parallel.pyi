from netrel._ext.arrays import Indices
from netrel._ext.sampling.sampler import Sampler
from netrel._problem.problem import Problem

class BitParallelPaths(Sampler):
    work: int
    def __init__(self, problem: Problem, arcs: tuple[Indices, ...]) -> None: ...

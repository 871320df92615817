from netrel._ext.sampling.sampler import Sampler
from netrel._problem.problem import Problem

class FlipSampler(Sampler):
    def __init__(self, problem: Problem) -> None: ...

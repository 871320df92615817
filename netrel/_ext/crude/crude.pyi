from netrel._ext.sampling.sampler import Sampler
from netrel._problem.problem import Problem

class StateSampler(Sampler):
    @property
    def full_passes(self) -> int: ...

class CrudeSampler(StateSampler):
    def __init__(self, problem: Problem, derivative: str | None = None) -> None: ...

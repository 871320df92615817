from netrel._ext.sampler import Sampler
from netrel.problem import Problem

class StateSampler(Sampler):
    @property
    def full_passes(self) -> int: ...

class CrudeSampler(StateSampler):
    def __init__(self, problem: Problem, derivative: str | None = None) -> None: ...

from netrel._ext.arrays import Floats
from netrel._ext.sampling.latent import LatentLaw
from netrel._ext.sampling.sampler import Sampler
from netrel._problem.problem import Problem

class StateSampler(Sampler):
    @property
    def full_passes(self) -> int: ...

class CrudeSampler(StateSampler):
    def __init__(self, problem: Problem, derivative: str | None = None) -> None: ...

class CopulaSampler(CrudeSampler):
    def __init__(self, problem: Problem, law: LatentLaw, thresholds: Floats) -> None: ...

class FlipSampler(CrudeSampler):
    def __init__(self, problem: Problem) -> None: ...

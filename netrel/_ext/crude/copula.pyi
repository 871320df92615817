from netrel._ext.arrays import Floats
from netrel._ext.crude.crude import CrudeSampler
from netrel._ext.sampling.latent import LatentLaw
from netrel._problem.problem import Problem

class CopulaSampler(CrudeSampler):
    def __init__(self, problem: Problem, law: LatentLaw, thresholds: Floats) -> None: ...

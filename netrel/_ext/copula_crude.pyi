from netrel._ext.crude import CrudeSampler
from netrel._ext.latent import LatentLaw
from netrel.arrays import Floats
from netrel.problem import Problem

class CopulaSampler(CrudeSampler):
    def __init__(self, problem: Problem, law: LatentLaw, thresholds: Floats) -> None: ...

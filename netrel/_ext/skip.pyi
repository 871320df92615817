from numpy.random import SFC64

from netrel._ext.crude import StateSampler
from netrel._ext.stop import Stop
from netrel.problem import Problem
from netrel.skipping import Law

class SkipSampler(StateSampler):
    def __init__(
        self, problem: Problem, derivative: str | None, law: Law, share: float | None = None
    ) -> None: ...
    def count_work(
        self, bit_generator: SFC64, states: int, most_passes: int, stop: Stop
    ) -> tuple[float, float, float, float, float]: ...

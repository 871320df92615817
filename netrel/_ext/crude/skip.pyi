from numpy.random import SFC64

from netrel._ext.crude.crude import StateSampler
from netrel._ext.sampling.stop import Stop
from netrel._methods.crude.skip_law import Law
from netrel._problem.problem import Problem

class SkipSampler(StateSampler):
    def __init__(
        self, problem: Problem, derivative: str | None, law: Law, share: float | None = None
    ) -> None: ...
    def count_work(
        self, bit_generator: SFC64, states: int, most_passes: int, stop: Stop
    ) -> tuple[float, float, float, float, float]: ...

from netrel._ext.arrays import Indices, Marks
from netrel._ext.sampling.sampler import Sampler
from netrel._problem.problem import Problem

class BitParallelSampler(Sampler):
    def __init__(
        self,
        problem: Problem,
        kept: Marks | None = None,
        cuts: tuple[Indices, Indices] | None = None,
        *,
        is_portable: bool = False,
    ) -> None: ...
    @property
    def work(self) -> int: ...

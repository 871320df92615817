from typing import Any

from netrel._ext.arrays import Floats, Indices
from netrel._ext.cuts.index import CutIndex
from netrel._ext.sampling.sampler import Sampler

class Term(Sampler):
    work: float

class OneCut(Term):
    def __init__(self, split: Any, sums: Floats, control: float) -> None: ...
    def novelty(self, others: CutIndex) -> float: ...

class SeveralCuts(Term):
    def __init__(self, split: Any, sums: Floats) -> None: ...

class Residual(Term):
    losses_met: int
    def __init__(self, split: Any, exponent: float) -> None: ...
    def restart_at(self, exponent: float) -> None: ...
    def pilot(
        self, samples: int, most_work: int
    ) -> tuple[Floats, list[tuple[float, int, Indices]]]: ...

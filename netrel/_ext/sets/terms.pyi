import numpy as np
from numpy.random import SFC64
from numpy.typing import NDArray

from netrel._ext.arrays import Floats, Indices
from netrel._ext.sampling.sampler import Sampler
from netrel._ext.sampling.stop import Stop
from netrel._ext.sets.family import Family
from netrel._ext.sets.finder import Finder
from netrel._ext.states.loss import StateLoss
from netrel._problem.problem import Problem

class RowSampler(Sampler):
    def __init__(
        self,
        problem: Problem,
        finder: Finder,
        family: Family,
        exponents: Floats,
        levels: NDArray[np.integer],
        masses: Floats,
        weights: Floats,
        repeats: int,
        wants_sensitivities: bool,
        valuer: StateLoss | None = None,
    ) -> None: ...
    @property
    def work(self) -> int: ...
    def count_losses(self, bit_generator: SFC64, samples: int, stop: Stop) -> NDArray[np.int64]: ...
    @property
    def crowded_scores(self) -> Floats: ...
    def learn(self) -> None: ...
    def unexplained_failures(self) -> tuple[Indices, Indices, Indices]: ...

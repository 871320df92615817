import numpy as np
from numpy.random import SFC64
from numpy.typing import NDArray

from netrel._ext.arrays import Floats
from netrel._ext.sampling.sampler import Sampler
from netrel._ext.sampling.stop import Stop
from netrel._ext.sets.finder import Finder
from netrel._ext.states.loss import StateLoss

class KnownSets(Sampler):
    def __init__(self, terms: object, rows: NDArray[np.intp], valuer: StateLoss | None) -> None: ...
    @property
    def work(self) -> int: ...

class RowResidual(Sampler):
    def __init__(
        self,
        terms: object,
        rows: NDArray[np.intp],
        valuer: StateLoss | None,
        finder: Finder,
        exponent: float,
    ) -> None: ...
    @property
    def work(self) -> int: ...
    def count_losses(self, bit_generator: SFC64, samples: int, stop: Stop) -> NDArray[np.int64]: ...
    @property
    def crowded_scores(self) -> Floats: ...
    def learn(self) -> None: ...

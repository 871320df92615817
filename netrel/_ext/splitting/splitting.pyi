import numpy as np
from numpy.random import SFC64
from numpy.typing import NDArray

from netrel._ext.arrays import Floats
from netrel._ext.sampling.sampler import Sampler
from netrel._ext.sampling.stop import Stop

class Chain:
    @property
    def level_count(self) -> int: ...
    @property
    def state_words(self) -> int: ...
    def populate(
        self, parents: NDArray[np.uint64] | None, size: int, bit_generator: SFC64, stop: Stop
    ) -> NDArray[np.uint64]: ...

class SplittingSampler(Sampler):
    def __init__(self, chain: Chain, factor: int, with_shares: bool) -> None: ...
    def share_moments(self, samples: int) -> list[Floats]: ...

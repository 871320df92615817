from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from netrel._ext.arrays import Floats
from netrel._ext.sampling.stop import Stop
from netrel._ext.splitting.splitting import Chain
from netrel._ext.splitting.tracker import Tracker

class IndependentChain(Chain):
    def __init__(
        self,
        tracker: Tracker,
        law: str,
        parameters: Floats,
        levels: Sequence[float],
        random_order: bool,
    ) -> None: ...
    def recovery_times(
        self, states: NDArray[np.uint64], seeds: NDArray[np.uint64], stop: Stop
    ) -> Floats: ...
    def repair_until(
        self, states: NDArray[np.uint64], seeds: NDArray[np.uint64], level: float, stop: Stop
    ) -> None: ...

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from netrel._ext.outage import Outage
from netrel._ext.splitting import Chain
from netrel._ext.stop import Stop
from netrel.arrays import Floats

class IndependentChain(Chain):
    def __init__(
        self,
        outage: Outage,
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

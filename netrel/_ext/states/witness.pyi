from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from netrel._ext.states.loss import StateLoss

class Witness(StateLoss):
    target_count: int
    def lost_with(self, down: NDArray[np.bool_]) -> NDArray[np.bool_]: ...
    def support_with(
        self, down: NDArray[np.bool_], targets: Iterable[int]
    ) -> NDArray[np.bool_] | None: ...

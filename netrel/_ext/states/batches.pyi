import numpy as np
from numpy.typing import NDArray

from netrel._ext.arrays import Floats
from netrel._ext.states.loss import StateLoss

def losses_of(
    evaluator: StateLoss, down: NDArray[np.bool_]
) -> tuple[Floats, NDArray[np.bool_]]: ...

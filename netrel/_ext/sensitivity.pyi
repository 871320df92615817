import numpy as np
from numpy.typing import NDArray

from netrel._ext.loss import Evaluator
from netrel._ext.stop import Stop
from netrel.arrays import Floats

class Sensitivities:
    def __init__(self, evaluator: Evaluator, uses_score: bool) -> None: ...
    def differences_with(self, down: NDArray[np.bool_], stop: Stop) -> Floats: ...

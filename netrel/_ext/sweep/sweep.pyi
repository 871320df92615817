from enum import IntEnum

from numpy.random import SFC64

from netrel._ext.arrays import Floats, Marks
from netrel._ext.sampling.stop import Stop
from netrel._ext.sweep.layers import LayerLoop
from netrel._ext.sweep.schedule import Schedule

class Ending(IntEnum):
    UNFINISHED = 0
    SOLVED = 1
    THINNED = 2
    TOO_LARGE = 3

class Sweep(LayerLoop):
    def __init__(
        self,
        schedule: Schedule,
        *,
        places: int = 0,
        derivatives: bool = False,
        memory_limit: int = ...,
        work_limit: int = ...,
    ) -> None: ...
    def run(
        self, stop: Stop, bit_generator: SFC64 | None = None, persist: bool = False
    ) -> tuple[Marks, Floats, Floats]: ...
    @property
    def derivatives(self) -> tuple[Floats, Floats] | None: ...

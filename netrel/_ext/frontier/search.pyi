from enum import IntEnum

from numpy.random import SFC64

from netrel._ext.arrays import Floats, Marks
from netrel._ext.frontier.layers import LayerLoop
from netrel._ext.frontier.schedule import Schedule
from netrel._ext.sampling.stop import Stop

class Ending(IntEnum):
    UNFINISHED = 0
    SOLVED = 1
    THINNED = 2
    TOO_LARGE = 3

class FrontierSearch(LayerLoop):
    reliability: float
    def __init__(
        self,
        schedule: Schedule,
        *,
        places: int = 0,
        sensitivities: bool = False,
        memory_limit: int = ...,
        work_limit: int = ...,
    ) -> None: ...
    def run(
        self, stop: Stop, bit_generator: SFC64 | None = None, persist: bool = False
    ) -> tuple[Marks, Floats, Floats]: ...
    @property
    def sensitivities(self) -> tuple[Floats, Floats] | None: ...

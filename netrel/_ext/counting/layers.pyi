from collections.abc import Iterator
from enum import IntEnum

from netrel._ext.arrays import Indices
from netrel._ext.frontier.layers import LayerLoop
from netrel._ext.frontier.schedule import Schedule
from netrel._ext.sampling.stop import Stop

class Tally(IntEnum):
    MARKED = 0
    PAIRS = 1
    LARGE = 2

class Outcomes(LayerLoop):
    def __init__(
        self, schedule: Schedule, weights: Indices, tally: Tally, limit: int, stop: Stop
    ) -> None: ...
    @property
    def states(self) -> Indices: ...
    def steps(self, is_linked: object) -> Iterator[tuple[float, Indices]]: ...

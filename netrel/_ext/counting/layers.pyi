from collections.abc import Sequence
from enum import IntEnum

from netrel._ext.arrays import Indices
from netrel._ext.sampling.stop import Stop

class Tally(IntEnum):
    MARKED = 0
    PAIRS = 1
    LARGE = 2

class Layers:
    def __init__(self, slots: int, tally: Tally, limit: int) -> None: ...
    def advance(
        self,
        states: Indices,
        near: int,
        far: int,
        leaving: Sequence[int],
        can_work: bool,
        can_fail: bool,
        is_last_weight: bool,
        stop: Stop,
    ) -> tuple[Indices, Indices, Indices]: ...

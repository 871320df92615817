from netrel._ext.arrays import Indices
from netrel._ext.sampling.stop import Stop
from netrel._ext.sweep.schedule import Schedule

MOST_WIDTH: int

class BlockSweep:
    work: int
    most_states: int
    def __init__(
        self,
        schedule: Schedule,
        part_ends: Indices,
        stop: Stop,
        *,
        work_limit: int,
        memory_limit: int,
    ) -> None: ...

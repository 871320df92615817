from netrel._ext.arrays import Indices
from netrel._ext.sampling.stop import Stop
from netrel._ext.sweep.layers import LayerLoop
from netrel._ext.sweep.schedule import Schedule

MOST_WIDTH: int

class BlockSweep(LayerLoop):
    def __init__(
        self, schedule: Schedule, nodes: Indices, stop: Stop, *, work_limit: int, memory_limit: int
    ) -> None: ...

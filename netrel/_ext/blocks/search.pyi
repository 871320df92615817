from netrel._ext.arrays import Indices
from netrel._ext.frontier.layers import LayerLoop
from netrel._ext.frontier.schedule import Schedule
from netrel._ext.sampling.stop import Stop

MOST_WIDTH: int

class BlockSearch(LayerLoop):
    def __init__(
        self, schedule: Schedule, nodes: Indices, stop: Stop, *, work_limit: int, memory_limit: int
    ) -> None: ...

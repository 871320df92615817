from netrel._ext.arrays import Floats, Indices
from netrel._ext.frontier.reductions import History

class ChainRule:
    def __init__(self, history: History, part_block: Indices, block_count: int) -> None: ...
    def expand(
        self, failed: Floats, if_up: Floats, sensitivity: Floats
    ) -> tuple[Floats, Floats]: ...

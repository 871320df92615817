from netrel._ext.reductions import History
from netrel.arrays import Floats, Indices

class ChainRule:
    def __init__(self, history: History, part_block: Indices, block_count: int) -> None: ...
    def expand(
        self, block_failure: Floats, if_up: Floats, slope: Floats
    ) -> tuple[Floats, Floats]: ...

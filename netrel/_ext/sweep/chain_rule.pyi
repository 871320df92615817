from netrel._ext.arrays import Floats, Indices
from netrel._ext.sweep.reductions import History

class ChainRule:
    def __init__(self, history: History, part_block: Indices, block_count: int) -> None: ...
    def expand(
        self, block_failure: Floats, if_up: Floats, slope: Floats
    ) -> tuple[Floats, Floats]: ...

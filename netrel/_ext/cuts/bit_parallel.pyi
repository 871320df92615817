from typing import Any

from netrel._ext.arrays import Floats
from netrel._ext.crude.bit_parallel import BitParallelSampler

class BitParallelOneCut(BitParallelSampler):
    def __init__(self, split: Any, sums: Floats) -> None: ...

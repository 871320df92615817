from typing import Any

import numpy as np
from numpy.typing import NDArray

from netrel._ext.arrays import Floats, Indices
from netrel._ext.blocks.sweep import BlockSweep

def pairs_across(group: Indices, joined: Floats, cut_off: Floats) -> float: ...
def fold_pairs(
    blocks: Any, queue: Indices, swept_as: Indices, sweep: BlockSweep
) -> tuple[float, NDArray[np.bool_], Floats, Floats]: ...
def extra_components(sweep: BlockSweep, queue: Indices) -> Floats: ...

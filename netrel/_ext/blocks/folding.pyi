from typing import Any

import numpy as np
from numpy.typing import NDArray

from netrel._ext.arrays import Floats, Indices
from netrel._ext.blocks.search import BlockSearch

def pairs_across(group: Indices, joined: Floats, cut_off: Floats) -> float: ...
def fold_pairs(
    blocks: Any, queue: Indices, scheduled_as: Indices, search: BlockSearch
) -> tuple[float, NDArray[np.bool_], Floats, Floats]: ...
def extra_components(search: BlockSearch, queue: Indices) -> Floats: ...

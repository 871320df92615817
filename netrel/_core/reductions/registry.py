"""The reductions, in the order in which they are tried.

The first that applies to a problem gives its children, and each child goes on down the list from
the next place. So within one tree a reduction does not see its own children, and may be listed
twice. Only the children of a `Nesting` reduction start again at the top.
"""

from netrel._core.engines.choice import Solved
from netrel._core.reduction import Reduction
from netrel._core.reductions.block_tree import BlockTree
from netrel._core.reductions.certain import CertainAnswer, CertainParts
from netrel._core.reductions.chains import Chains, SampledChains
from netrel._core.reductions.conditional import ConditionalMean
from netrel._core.reductions.opposite import OppositeLinks
from netrel._core.reductions.risk_groups import GroupStates
from netrel._core.reductions.rows import CertainRows, NarrowRowBlocks
from netrel._core.reductions.separators import LargeSeparators, Separators
from netrel._core.reductions.series_parallel import SeparateBlocks, SeriesParallel

REDUCTIONS: list[type[Reduction]] = [
    CertainAnswer,
    ConditionalMean,
    # A new reduction that always makes a problem easier goes here, before all those below.
    OppositeLinks,
    CertainParts,
    SeriesParallel,
    BlockTree,
    Chains,
    CertainParts,
    LargeSeparators,
    # The exact engines. What they solve has no children, and goes no further.
    Solved,
    # These make the best of a problem that no engine can solve as a whole.
    GroupStates,
    SeparateBlocks,
    NarrowRowBlocks,
    Separators,
    SampledChains,
    # The samplers need leaves with nothing certain in them, which the steps above may have made.
    CertainParts,
    CertainRows,
    CertainAnswer,
]

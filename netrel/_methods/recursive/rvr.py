"""The method `rvr`: recursive variance reduction on cutsets.

Each step adds the exact probability that a cutset fails, and samples which of its arcs is the first
to work (Cancela and El Khadiri; with failing nodes, Cancela and Mauttone).
"""

from functools import partial

from netrel._methods.base import Method
from netrel._methods.recursive import recursion
from netrel._problem.capabilities import FAILING_NODES, Capabilities
from netrel._problem.questions.clusters import Connectivity

METHOD = Method(
    name="rvr",
    summary="recursive variance reduction on a cutset; can miss the failures that matter",
    revision=1,
    capabilities=Capabilities((Connectivity,), (FAILING_NODES,)),
    prepare=partial(recursion.prepare, with_pathset=False),
    sampler=partial(recursion.sampler, with_pathset=False),
    options=(recursion.REDUCTIONS,),
)

"""The method `rvr-pc`: recursive variance reduction on pathsets and cutsets.

Each step accounts exactly for the failure of a whole cutset and for the survival of a whole
pathset, and samples only among the other cases (Cancela, El Khadiri and Rubino 2008).
"""

from functools import partial

from netrel._methods.base import Method
from netrel._methods.recursive import recursion
from netrel._problem.capabilities import FAILING_NODES, Capabilities
from netrel._problem.questions.clusters import Connectivity

METHOD = Method(
    name="rvr-pc",
    summary="recursive variance reduction on a pathset and a cutset; for small or dense networks",
    revision=1,
    capabilities=Capabilities((Connectivity,), (FAILING_NODES,)),
    prepare=partial(recursion.prepare, with_pathset=True),
    sampler=partial(recursion.sampler, with_pathset=True),
    options=(recursion.REDUCTIONS,),
)

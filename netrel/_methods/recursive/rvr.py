"""Recursive variance reduction on cutsets (Cancela and El Khadiri; Cancela and Mauttone)."""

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

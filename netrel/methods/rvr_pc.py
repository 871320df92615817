"""Recursive variance reduction on pathsets and cutsets (Cancela, El Khadiri and Rubino, 2008)."""

from functools import partial

from netrel.methods import recursion
from netrel.methods.base import Method

METHOD = Method(
    name="rvr-pc",
    summary="recursive variance reduction on a pathset and a cutset; for small or dense networks",
    revision=1,
    kinds=("terminals",),
    prepare=partial(recursion.prepare, with_pathset=True),
    sampler=partial(recursion.sampler, with_pathset=True),
    options=(recursion.REDUCTIONS,),
)

"""Recursive variance reduction on cutsets (Cancela and El Khadiri; Cancela and Mauttone)."""

from functools import partial

from netrel.methods import recursion
from netrel.methods.base import Method

METHOD = Method(
    name="rvr",
    summary="recursive variance reduction on a cutset; can miss the failures that matter",
    revision=1,
    kinds=("terminals",),
    prepare=partial(recursion.prepare, with_pathset=False),
    sampler=partial(recursion.sampler, with_pathset=False),
    options=(recursion.REDUCTIONS,),
)

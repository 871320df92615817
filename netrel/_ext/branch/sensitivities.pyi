from netrel._ext.arrays import Floats
from netrel._ext.branch.joins import Joins

def sensitivities(pieces: Joins, demand: Floats) -> Floats | None: ...

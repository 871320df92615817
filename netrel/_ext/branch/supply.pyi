from netrel._ext.arrays import Floats
from netrel._ext.branch.joins import Joins

def cut_off_chances(pieces: Joins) -> Floats: ...

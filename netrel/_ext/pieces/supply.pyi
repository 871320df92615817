from netrel._ext.arrays import Floats
from netrel._ext.pieces.pieces import Pieces

def cut_off_chances(pieces: Pieces) -> Floats: ...

from netrel._ext.arrays import Floats
from netrel._ext.pieces.pieces import Pieces

def derivatives(pieces: Pieces, demand: Floats) -> Floats | None: ...

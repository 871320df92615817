from netrel._ext.arrays import Floats, Indices
from netrel._ext.sampling.stop import Stop

def first_failure_logs(
    starts: Indices, members: Indices, failure: Floats, budget: int, stop: Stop
) -> Floats: ...

from numpy.random import SFC64

from netrel._ext.stop import Stop
from netrel.moments import Batch

class Sampler:
    def run(self, bit_generator: SFC64, samples: int, stop: Stop) -> Batch: ...

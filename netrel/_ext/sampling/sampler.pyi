from numpy.random import SFC64

from netrel._ext.sampling.moments import Batch
from netrel._ext.sampling.stop import Stop

class Sampler:
    def run(self, bit_generator: SFC64, samples: int, stop: Stop) -> Batch: ...

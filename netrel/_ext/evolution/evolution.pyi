from collections.abc import Sequence

from numpy.random import SFC64

from netrel._ext.arrays import Floats
from netrel._ext.evolution.trajectory import GeneralTrajectory, Trajectory
from netrel._ext.sampling.sampler import Sampler
from netrel._ext.sampling.stop import Stop

class EvolutionSampler(Sampler):
    def __init__(
        self,
        trajectory: Trajectory,
        rates: Floats,
        times: Sequence[float],
        outside: Floats,
        repeats: int = 0,
    ) -> None: ...

class RecallingSampler(EvolutionSampler):
    def __init__(
        self, trajectory: Trajectory, rates: Floats, times: Sequence[float], outside: Floats
    ) -> None: ...

class TiltedSampler(EvolutionSampler):
    def __init__(
        self,
        trajectory: GeneralTrajectory,
        rates: Floats,
        tuned_rates: Floats,
        times: Sequence[float],
        outside: Floats,
    ) -> None: ...
    def pilot(self, bit_generator: SFC64, samples: int, stop: Stop) -> tuple[Floats, Floats]: ...
    def replay(
        self, bit_generator: SFC64, weights: Floats, stop: Stop
    ) -> tuple[Floats, Floats]: ...

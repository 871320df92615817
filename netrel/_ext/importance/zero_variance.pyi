from numpy.typing import ArrayLike

from netrel._ext.sampling.sampler import Sampler

class ZeroVarianceSampler(Sampler):
    work: int
    def __init__(
        self,
        vertex_count: int,
        ends: ArrayLike,
        is_two_way: ArrayLike,
        failure: ArrayLike,
        terminals: ArrayLike,
        outside: float,
    ) -> None: ...

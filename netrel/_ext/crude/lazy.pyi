from typing import Any

from netrel._ext.sampling.sampler import Sampler

class LazySampler(Sampler):
    work: int
    def __init__(self, problem: Any) -> None: ...

from netrel._ext.sampling.sampler import Sampler
from netrel._ext.sweep.chain_rule import ChainRule
from netrel._ext.sweep.sweep import Sweep

class FrontierSampler(Sampler):
    def __init__(
        self,
        sweep: Sweep,
        settled: float,
        link_count: int,
        chain_rule: ChainRule | None,
        memory_error: Exception,
    ) -> None: ...

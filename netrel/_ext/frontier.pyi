from netrel._ext.chain_rule import ChainRule
from netrel._ext.sampler import Sampler
from netrel._ext.sweep import Sweep

class FrontierSampler(Sampler):
    def __init__(
        self, sweep: Sweep, settled: float, link_count: int, chain_rule: ChainRule | None = None
    ) -> None: ...

from netrel._ext.frontier.chain_rule import ChainRule
from netrel._ext.frontier.search import FrontierSearch
from netrel._ext.sampling.sampler import Sampler

class FrontierSampler(Sampler):
    def __init__(
        self,
        search: FrontierSearch,
        settled: float,
        link_count: int,
        chain_rule: ChainRule | None,
        memory_error: Exception,
    ) -> None: ...

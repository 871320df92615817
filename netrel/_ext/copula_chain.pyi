from netrel._ext.latent import LatentLaw
from netrel._ext.outage import Outage
from netrel._ext.splitting import Chain
from netrel._ext.stop import Stop
from netrel.arrays import Floats

class CopulaChain(Chain):
    def __init__(
        self,
        outage: Outage,
        law: LatentLaw,
        thresholds: Floats,
        random_order: bool,
        hit_and_run: bool,
        repeats: int,
    ) -> None: ...
    def recovery_times(self, times: Floats, level: float, stop: Stop) -> Floats: ...

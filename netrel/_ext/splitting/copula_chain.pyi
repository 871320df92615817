from netrel._ext.arrays import Floats
from netrel._ext.sampling.latent import LatentLaw
from netrel._ext.sampling.stop import Stop
from netrel._ext.splitting.splitting import Chain
from netrel._ext.splitting.tracker import Tracker

class CopulaChain(Chain):
    def __init__(
        self,
        tracker: Tracker,
        law: LatentLaw,
        thresholds: Floats,
        random_order: bool,
        hit_and_run: bool,
        repeats: int,
    ) -> None: ...
    def recovery_times(self, times: Floats, level: float, stop: Stop) -> Floats: ...

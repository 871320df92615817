from typing import Any

from netrel._ext.arrays import Floats
from netrel._ext.crude.words import WordSampler

class OneCutWords(WordSampler):
    def __init__(self, split: Any, sums: Floats) -> None: ...

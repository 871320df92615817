from collections.abc import Iterable

from numpy.typing import ArrayLike

def tails(rates: ArrayLike, times: Iterable[float], is_portable: bool = False) -> list[float]: ...

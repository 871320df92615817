"""The colour scale. It darkens all the way, so it reads in grey and to the colour-blind."""

from __future__ import annotations

import math

import numpy as np

from netrel._ext.arrays import Floats
from netrel._tables.sheet import short

NONE_COLOUR = "#c4c9cf"

_STOPS = np.array([(246, 200, 60), (240, 134, 62), (198, 66, 122), (120, 20, 165), (16, 10, 110)])
_MOST_DECADES = 6


def colours(shades: Floats) -> list[str]:
    """Return the colour of each shade from 0 to 1, and grey for NaN."""
    steps, known = np.linspace(0, 1, len(_STOPS)), np.nan_to_num(shades)
    red, green, blue = (np.interp(known, steps, each).round().astype(int) for each in _STOPS.T)
    codes = np.where(np.isnan(shades), -1, red << 16 | green << 8 | blue)
    return [NONE_COLOUR if code < 0 else f"#{code:06x}" for code in codes.tolist()]


class Scale:
    """From scores to shades between 0 and 1, and NaN for a score of none. Safe at 1e-300.

    A linear one starts at 0, so that scores which differ by rounding look alike.
    """

    def __init__(self, scores: Floats) -> None:
        positive = scores[scores > 0]
        self.is_empty = not len(positive)
        self._top = 1.0 if self.is_empty else float(positive.max())
        decades = math.log10(self._top) - math.log10(positive.min(initial=self._top))
        self.decades = min(decades, _MOST_DECADES) if decades > 1.5 else 0.0
        self.is_clipped = decades > _MOST_DECADES

    def shades(self, scores: Floats) -> Floats:
        shares = np.where(scores > 0, scores / self._top, np.nan)
        return np.clip(1 + np.log10(shares) / self.decades if self.decades else shares, 0, 1)

    def ticks(self) -> list[tuple[float, str]]:
        """Round scores, each as its shade and its text."""
        top = math.log10(self._top)
        if self.decades:
            powers = range(math.ceil(top - self.decades), math.floor(top) + 1)
            return [
                (1 + (x - top) / self.decades, f"1e{x}" if x < -2 else short(10.0**x))
                for x in powers
            ]
        leading = 10 ** (top % 1)
        step = next(x for x in (0.2, 0.5, 1, 2) if leading / x <= 6)
        shares = [at * step / leading for at in range(int(leading / step + 1e-9) + 1)]
        return [(min(share, 1), short(share * self._top)) for share in shares]

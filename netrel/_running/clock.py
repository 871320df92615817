"""The time that counts against a budget: that in which work could be done."""

from __future__ import annotations

import time

_LONGEST_STEP = 2.0  # seconds; a coordinator that is silent for longer was frozen or locked out


class WorkClock:
    def __init__(self) -> None:
        self._counted, self._ticked_at, self._is_running = 0.0, time.monotonic(), True

    def now(self) -> float:
        step = min(time.monotonic() - self._ticked_at, _LONGEST_STEP)
        return self._counted + self._is_running * step

    def tick(self, is_running: bool) -> None:
        self._counted, self._ticked_at, self._is_running = self.now(), time.monotonic(), is_running

"""What is checked on every sampled result: its interval, its warnings and whether it may stop."""

from netrel._runs.checks.evidence import Bounds, Evidence
from netrel._runs.checks.findings import (
    DISQUALIFYING,
    SMALLEST_TRUSTED,
    UNDERFLOW,
    inspect,
    is_precise,
    may_be_ranked,
)
from netrel._runs.checks.intervals import Z_95, loss_interval

__all__ = [
    "DISQUALIFYING",
    "SMALLEST_TRUSTED",
    "UNDERFLOW",
    "Z_95",
    "Bounds",
    "Evidence",
    "inspect",
    "is_precise",
    "loss_interval",
    "may_be_ranked",
]

"""What is checked on every sampled result: its interval, its warnings and whether it may stop."""

from netrel.checks.bounds import guaranteed_bounds
from netrel.checks.evidence import Bounds, Evidence
from netrel.checks.findings import DISQUALIFYING, SMALLEST_TRUSTED, UNDERFLOW, inspect, is_precise
from netrel.checks.intervals import Z_95, loss_interval

__all__ = [
    "DISQUALIFYING",
    "SMALLEST_TRUSTED",
    "UNDERFLOW",
    "Z_95",
    "Bounds",
    "Evidence",
    "guaranteed_bounds",
    "inspect",
    "is_precise",
    "loss_interval",
]

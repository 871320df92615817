"""Which samples crude Monte Carlo may skip, and the law of the others."""

from netrel.skipping.conditions import CONDITIONS, Question
from netrel.skipping.law import Chain, Law

__all__ = ["CONDITIONS", "Chain", "Law", "Question"]

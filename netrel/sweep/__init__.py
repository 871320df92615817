"""The frontier sweep and its preprocessing, which `exact`, `frontier`, `auto` and bounds share."""

from netrel.sweep.pruning import affordable_bounds

__all__ = ["affordable_bounds"]

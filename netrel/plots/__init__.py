"""Pictures of runs, comparisons and networks. They need the extra `plot`, which is matplotlib.

Each function returns a matplotlib `Figure`, and saves it if given a path that ends in .png, .svg
or .pdf. None touches pyplot or its global state.
"""

from netrel.plots.drawing import importance, supply
from netrel.plots.lines import curves
from netrel.plots.profiles import profile
from netrel.plots.progress import convergence
from netrel.plots.samples import samples

__all__ = ["convergence", "curves", "importance", "profile", "samples", "supply"]

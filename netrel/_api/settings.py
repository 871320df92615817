"""The settings of an estimate as flat names: each is a command-line flag and a campaign key."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from netrel._common.settings import Setting
from netrel._common.values import flag
from netrel.errors import InputError

if TYPE_CHECKING:
    from netrel.dependence import Copula
    from netrel.measures import Measure
    from netrel.network import Network


QUESTION = (
    Setting("terminals", "NODE", "A node that must stay connected; default all.", "list"),
    Setting("sources", "NODE", "A source; a terminal must reach one that works.", "list"),
    Setting(
        "measure",
        "M",
        "unreliability (default), supply, each-pair, pairs, two-path-pairs or components.",
    ),
    Setting("max_clusters", "K", "Down when the terminals lie in more than K components."),
    Setting("min_component", "L", "Down when no component has L nodes."),
    Setting("max_hops", "D", "Down when a terminal is over D links from every source."),
    Setting("min_flow", "F", "Down when less than F can flow to the terminals; see --capacity."),
    Setting("given_disconnected", "", "Count pairs only when the network is split.", "flag"),
    Setting("correlation", "RHO|FILE", "Links fail together, under a Gaussian copula."),
    Setting("rank_correlation", "RHO|FILE", "The same, given as Spearman's correlation."),
    Setting("degrees_of_freedom", "NU", "Makes the copula a t copula."),
    Setting("frequency", "", "Also outages a year and their length, from repair times.", "flag"),
)
DISTRIBUTION = Setting(
    "distribution", "", "Also the chance of each pair or component count.", "flag"
)
CORRELATIONS = ("correlation", "rank_correlation")
PAIRS = (Setting("pairs", "FILE", "Two nodes in each row, and perhaps a target.", "path"),)
NEW_LINKS = (
    Setting("new_link_failure", "Q", "Failure probability of a new link."),
    Setting(
        "candidates", "FILE", "Two nodes in each row, and perhaps a q; default all pairs.", "path"
    ),
    Setting("add", "K", "Choose this many, each the best given those before."),
)
METHOD = (
    Setting("method", "M", "Default auto; netrel methods lists them."),
    Setting("options", "KEY=VALUE", "An option of the method.", "list"),
    Setting("seed", "N", "Default a fresh one, which is recorded."),
    Setting("memory_limit", "SIZE", "For an exact answer; default 2GB."),
)
BUDGET = (
    Setting("samples", "N", "Stop at this many samples in all, such as 1e6."),
    Setting("rel_error", "E", "Stop at this standard error over value."),
    Setting("rel_error_of", "WHAT", "Give reliability to apply that target to 1 - Q, not to Q."),
    Setting("max_seconds", "S", "Stop after this long. With no limit given: 1% or 60 s."),
)


def measure_from(settings: Mapping[str, Any]) -> Measure:
    from netrel._problem.questions.registry import named_measure

    flags = [each.name for each in QUESTION if each.kind == "flag" and each.name in settings]
    return named_measure({**settings, **{name: flag(settings[name], name) for name in flags}})


def is_number(value: object) -> bool:
    try:
        float(str(value))
    except ValueError:
        return False
    return True


def dependence_from(settings: Mapping[str, Any], network: Network) -> Copula | None:
    """Return the copula that the settings describe, or None for independent links.

    A correlation is a number, or the name of a file that holds a matrix.
    """
    from netrel.dependence import Copula

    correlation, freedom = settings.get("correlation"), settings.get("degrees_of_freedom")
    if (ranks := settings.get("rank_correlation")) is not None:
        if correlation is not None or freedom is not None:
            raise InputError(
                "a rank correlation fixes a Gaussian copula; leave out the correlation and the "
                "degrees of freedom"
            )
        return Copula.from_rank_correlation(_number_or_matrix(ranks, network))
    if correlation is None:
        if freedom is not None:
            raise InputError("degrees of freedom belong to a copula; give its correlation too")
        return None
    return Copula(_number_or_matrix(correlation, network), degrees_of_freedom=freedom)


def _number_or_matrix(correlation: Any, network: Network) -> Any:
    if isinstance(correlation, str) and not is_number(correlation):
        from netrel._io.matrix import read_matrix

        return read_matrix(correlation, network)
    return correlation

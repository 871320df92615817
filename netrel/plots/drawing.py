"""The network, with its links coloured by importance, or its loads by their risk."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from netrel._api.importance import importance as rank
from netrel._api.tables import supply as find_supply
from netrel._reports.maps.scores import check_metric, importance_scores, supply_scores
from netrel.measures import Measure, Supply
from netrel.network import Network
from netrel.plots import canvas
from netrel.plots.maps import draw_map
from netrel.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def importance(
    network: Network,
    measure: Measure | None = None,
    path: canvas.Destination = None,
    *,
    metric: str = "birnbaum",
    **settings: Any,
) -> Figure:
    """Draw the network with each link's "birnbaum" importance or its "criticality" as colour.

    Nodes that can fail are coloured too. `settings` go to `netrel.importance`.
    """
    return rank_and_draw(network, measure, path, metric, settings)[0]


def rank_and_draw(
    network: Network,
    measure: Measure | None,
    path: canvas.Destination,
    metric: str,
    settings: Mapping[str, Any],
) -> tuple[Figure, Result]:
    check_metric(metric)
    canvas.check_ready(path)
    found = rank(network, measure, **settings)
    figure = draw_map(network, importance_scores(network, found, metric))
    return canvas.save(figure, path), found.result


def supply(
    network: Network,
    measure: Supply | None = None,
    path: canvas.Destination = None,
    **settings: Any,
) -> Figure:
    """Draw the loads in the colour of their unreliability. `settings` go to `netrel.supply`."""
    return supply_and_draw(network, measure, path, settings)[0]


def supply_and_draw(
    network: Network, measure: Supply | None, path: canvas.Destination, settings: Mapping[str, Any]
) -> tuple[Figure, Result]:
    canvas.check_ready(path)
    found = find_supply(network, measure, **settings)
    return canvas.save(draw_map(network, supply_scores(network, found)), path), found.result

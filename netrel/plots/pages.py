"""The public function `report`, which is in `plots` because a campaign's page holds plots."""

from __future__ import annotations

import os
import secrets
import shlex
from collections.abc import Mapping
from typing import Any

from netrel._io.assemble import Reading
from netrel._problem.building import check_network
from netrel._reports.pages.campaign import write_campaign_page
from netrel._reports.pages.destination import FilePath, checked_destination
from netrel._reports.pages.findings import find
from netrel._reports.pages.network import write_network_page
from netrel._reports.query import StorePath
from netrel.errors import InputError
from netrel.measures import Measure
from netrel.network import Network
from netrel.plots import canvas
from netrel.plots.lines import curves

_NO_PART_OF_THE_ANSWER = ("workers", "scheduler", "store", "progress", "tag")


def report(
    network: Network | None = None,
    measure: Measure | None = None,
    *,
    output: FilePath,
    campaign: str | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """Write one HTML page that needs no other file, about a network or a stored campaign.

    A network's page has the answer of `estimate`, which takes the `settings`, with a map, the
    likeliest cuts, the parts that matter most and, if there are sources, the worst loads. The last
    two may each take one more stored run. A campaign's page takes only `store`.

    Returns the object that `--json` prints: the run's keys or `campaign`, and `sections`, each with
    its `name`, its `run_id`, and in `left_out` the reason if it could not be made. An existing
    file is replaced only once the new one is complete.

    >>> import netrel
    >>> net = netrel.read_network("ring:4", link_failure=0.5)
    >>> round(netrel.report(net, output="ring.html", store=False)["value"], 4)
    0.6875
    """
    if campaign is not None:
        store = settings.pop("store", None)
        if network is not None or measure is not None or settings:
            raise InputError("a campaign's report takes no network, measure or setting but store")
        return report_campaign(campaign, output, store)
    if network is None:
        raise InputError("give a network, or the name of a campaign")
    check_network(network)
    path = checked_destination(output, settings.get("store"), [network.name])
    settings = with_seed(settings)
    shown = {"output": os.fspath(output)} | of_the_answer(settings)
    words = [f"{name}={value!r}" for name, value in shown.items()]
    call = f"netrel.report({', '.join(['network', *[repr(measure)] * bool(measure), *words])})"
    reading = Reading(network, "given from Python", {}, {}, [], 0, 0, 0)
    return write_network_page(path, find(network, measure, settings), reading, call)


def of_the_answer(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings that can change the answer, which a page's command must repeat."""
    return {name: value for name, value in settings.items() if name not in _NO_PART_OF_THE_ANSWER}


def with_seed(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings with a seed, shared by a page's runs so that a command repeats them."""
    seed = settings.get("seed")
    return {**settings, "seed": secrets.randbelow(10**9) if seed is None else seed}


def report_campaign(name: str, output: FilePath, store: StorePath) -> dict[str, Any]:
    if not isinstance(name, str):
        raise InputError(f"campaign must be one name, not {name!r}")
    path = checked_destination(output, store)
    words = ["netrel", "report", "--campaign", name, "--output", os.fspath(output)]
    words += ["--db", os.fspath(store)] if isinstance(store, str | os.PathLike) else []

    def draw(metric: str) -> bytes:
        return canvas.rendered(curves(metric, store=store, campaign=name), "svg")

    return write_campaign_page(path, name, store, draw, shlex.join(words))

"""The true values of some entries of a case's series, by their name and position."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import netrel
from scripts.calibration.cases import Case
from scripts.calibration.composed import ComposedCase, curve_truth, loss_of
from scripts.calibration.composed_truths import Design, NeglectedTooMuch

Entries = dict[tuple[str, int], float]

TIMES = (0.3, 3.0)
_MOST_PARTS = 4
_LEAST_CHANGE = 1e-3  # of the loss: a smaller difference of two truths has too few digits


def truth_at(case: Case, time: float) -> float | None:
    """The loss with every q raised to this power."""
    if isinstance(case, ComposedCase):
        return curve_truth(case, time)
    old = case.network
    links, nodes = old.link_failure**time, old.node_failure**time
    network = netrel.Network(old.nodes, old.ends, link_failure=links, node_failure=nodes)
    return None if case.answer else Case(case.name, network, case.measure).truth


def curve_truths(case: Case) -> Entries:
    found = {("curve", at): truth_at(case, time) for at, time in enumerate(TIMES)}
    return {key: truth for key, truth in found.items() if truth and truth > 1e-290}


def part_truths(case: Case) -> Entries:
    """Sensitivities, and each part's chance of being down given that the network is."""
    found: Entries = {}
    for axis, position, slope in _slopes(case):
        q = float(getattr(case.network, f"{axis}_failure")[position])
        if slope > 0 and q > 0:
            found[f"{axis}_sensitivity", position] = slope
            found[f"{axis}_down_given_failure", position] = q + q * (1 - q) * slope / case.truth
    return found


def _slopes(case: Case) -> Iterator[tuple[str, int, float]]:
    if isinstance(case, ComposedCase):
        yield from _composed_slopes(case)
    elif case.answer is None and isinstance(case.measure, netrel.Unreliability):
        options = {"sensitivities": True}
        exact = netrel.estimate(
            case.network, case.measure, method="exact", options=options, store=False
        )
        for axis in ("link", "node"):
            values = exact.series[f"{axis}_sensitivity"].values
            step = max(len(values) // _MOST_PARTS, 1)
            yield from ((axis, at, values[at]) for at in range(0, len(values), step))


def _composed_slopes(case: ComposedCase) -> Iterator[tuple[str, int, float]]:
    """The loss is linear in each q, so the loss with a part down gives its sensitivity."""
    if case.layout is None or "given" in case.ask:
        return
    for axis, position, q, design in _with_a_part_down(case.network, case.layout.design):
        try:
            change = loss_of(replace(case.layout, design=design), case.ask) - case.truth
        except NeglectedTooMuch:
            continue
        if change > _LEAST_CHANGE * case.truth:
            yield axis, position, float(change / (1 - q))


def _with_a_part_down(
    network: netrel.Network, design: Design
) -> Iterator[tuple[str, int, float, Design]]:
    names = np.array([int(node) for node in network.nodes])
    ends = np.sort(names[network.ends], axis=1)
    single = [at for at, site in enumerate(design.sites) if len(site.nodes) == 2]
    for at in single[:: len(single) // _MOST_PARTS + 1]:
        site, sites = design.sites[at], list(design.sites)
        sites[at] = replace(site, q=1.0)
        alike = (ends == sorted(site.nodes)).all(axis=1) & (network.link_failure == site.q)
        yield "link", int(alike.argmax()), site.q, replace(design, sites=sites)
    for node, q in list(design.failing.items())[:1]:
        down = replace(design, failing={**design.failing, node: 1.0})
        yield "node", int((names == node).argmax()), q, down

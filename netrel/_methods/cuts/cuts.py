"""`cuts`: the loss that a coarse network and the likely cuts explain, plus the rest."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from netrel._algorithms.chains import GATHERS, Chains, find_chains
from netrel._algorithms.cuts.decomposition import DECOMPOSES, Settings, Summand, decompose
from netrel._algorithms.cuts.learning import ALL_CUTS
from netrel._algorithms.solving import as_ratio
from netrel._common import values
from netrel._ext.sampling.moments import Moments
from netrel._ext.sampling.stop import Stop
from netrel._methods.base import (
    SENSITIVITIES,
    Exact,
    Method,
    Option,
    Options,
    Plan,
    Sampler,
    Setup,
    whole_number,
)
from netrel._methods.crude import crude
from netrel._methods.cuts.slopes import AlongChains, Slopes, WithSlopes
from netrel._methods.cuts.sums import Sum, SumRatio, draw_rates
from netrel._methods.cuts.tables import Pair, Table, has_slopes
from netrel._problem.problem import Problem
from netrel.errors import InputError

OPTIONS = (
    Option("most_cuts", None, whole_number(0), "the most cuts in the family; by default all found"),
    Option("coarse", True, values.flag, "solve a coarse network, and sample only what it leaves"),
    Option(
        "reductions", True, values.flag, "first take out bridges, trees and series-parallel parts"
    ),
    Option("words", True, values.flag, "where failures are not rare, draw many states to a word"),
    SENSITIVITIES,
)
_ROUNDING = 1e-13  # of the value, in sums over many cuts
_SLIGHT = 8e-4  # of the value
_CRUDE_SHARE = 0.2  # of the work for the value, for the derivatives of parts that never fail


class Design:
    """The terms of one problem and their draws per sample. It follows from counted work alone."""

    def __init__(self, problem: Problem, options: Options, stop: Stop) -> None:
        most = ALL_CUTS if options["most_cuts"] is None else options["most_cuts"]
        settings = Settings(most, options["coarse"], options["reductions"], options["words"])
        above, below, self.offset = problem.memo(as_ratio)
        self.sums = [decompose(each, stop, settings) for each in (above, below) if each is not None]
        self.summands = [each for whole in self.sums for each in whole.summands]
        bottom = self.sums[1].pilot_mean if below is not None else 1.0
        ratio = self.sums[0].pilot_mean / bottom if bottom else 0.0
        self.mean = self.offset + ratio
        # What a change in each term does to the value.
        factors = (1 / bottom, ratio / bottom) if bottom else (0.0, 0.0)
        self.factors = [
            x for whole, x in zip(self.sums, factors, strict=False) for _ in whole.summands
        ]
        self.rates = draw_rates(self.summands, self.factors, self.mean)
        self.slopes, self.slope_rates = None, []
        if options["sensitivities"]:
            errors = (each.scale * each.pilot.std_error for each in self.summands)
            self.slopes = Slopes(problem, most, self.mean, math.hypot(*errors), stop)
            work = sum(x.cost * rate for x, rate in zip(self.summands, self.rates, strict=True))
            costs = [each.cost for each in self.slopes.summands]
            shares = [_CRUDE_SHARE, 1.0, 1.0]
            self.slope_rates = [
                min((work or max(costs)) * x / cost, 1.0)
                for cost, x in zip(costs, shares, strict=False)
            ]

    @property
    def std(self) -> float:
        """Of one sample, by the pilots, with what they can have missed if that matters."""
        stds = []
        for each, factor, rate in zip(self.summands, self.factors, self.rates, strict=True):
            matters = factor * each.scale * each.most_unseen > _SLIGHT * self.mean
            std = each.std if matters else each.pilot.std
            stds.append(factor * each.scale * std / math.sqrt(rate))
        return math.hypot(*stds)

    def plan(self) -> Plan:
        summands = [*self.summands, *(self.slopes.summands if self.slopes else ())]
        terms = list(zip(summands, self.rates + self.slope_rates, strict=True))
        slope_terms = terms[len(self.summands) :]
        unseen = [
            (factor * x.scale * x.unseen / rate, factor * x.scale * x.most_unseen)
            for (x, rate), factor in zip(terms, self.factors, strict=False)
        ]
        slope_unseen = [(x.unseen / rate, x.most_unseen) for x, rate in slope_terms[1:]]
        if self.slopes and (shortfall := self.slopes.shortfall)[1]:
            slope_unseen.append((shortfall[0] / self.slope_rates[1], shortfall[1]))
        return Plan(
            1e-9 * sum(each.cost * rate for each, rate in terms),
            details=self.sums[0].details,
            min_samples=max(math.ceil(each.least_samples / rate) for each, rate in terms),
            slope_unseen=slope_unseen,
            crude_rate=self.slope_rates[0] if self.slopes else 0.0,
            is_self_checked=all(each.is_sure for each in self.sums),
            largest_pilot=self.sums[0].largest_pilot if len(self.sums) == 1 else 0.0,
            pilot=Moments(_pilot_size(terms), self.mean, self.std, 0.0, 3.0),
            unseen=[
                pair for pair in [*unseen, (self.mean, _ROUNDING * self.mean)] if min(pair) > 0
            ],
        )

    def sampler(self) -> Sampler:
        rates = iter(self.rates)
        sums = [Sum(x.constant, x.summands, [next(rates) for _ in x.summands]) for x in self.sums]
        value: Sampler = sums[0] if len(sums) == 1 else SumRatio(sums[0], sums[1], self.offset)
        return WithSlopes(value, self.slopes, self.slope_rates) if self.slopes else value


def _pilot_size(terms: list[tuple[Summand, float]]) -> int:
    """The number of samples for which every term's pilot has the draws."""
    return max(int(min(each.pilot.observations / rate for each, rate in terms)), 2)


def design_of(problem: Problem, options: Options, stop: Stop) -> Design:
    return problem.remember(("cuts", *options.items()), lambda: Design(problem, options, stop))


def _table_of(problem: Problem, options: Options, stop: Stop) -> Table:
    def pair_of(pair: Problem) -> Pair:
        usual = METHOD.with_defaults({})
        return _prepare(pair, usual, Setup(stop=stop)), partial(_sampler, pair, usual, {})

    settings = options["sensitivities"], options["reductions"]
    return problem.remember(
        ("cuts", *options.items()), lambda: Table(problem, *settings, pair_of, stop)
    )


def _check(problem: Problem, options: Options) -> None:
    crude.check(problem, crude.METHOD.with_defaults({"sensitivities": options["sensitivities"]}))


def _chains_of(problem: Problem, options: Options) -> Chains | None:
    """The value has reductions of its own."""
    if not (options["sensitivities"] and options["reductions"] and GATHERS.cover(problem)):
        return None
    chains = problem.memo(find_chains)
    return chains if len(chains.parts) else None


def _prepare(problem: Problem, options: Options, setup: Setup) -> Exact | Plan:
    if (answer := crude.certain_answer(problem, options, setup.stop)) is not None:
        return answer
    setup.report("finding the likely cuts")
    if chains := _chains_of(problem, options):
        problem = chains.problem
    if not DECOMPOSES.cover(problem):
        if options["sensitivities"] and not has_slopes(problem):
            raise InputError("a loss is certain, so cuts gives no sensitivities; use crude")
        return _table_of(problem, options, setup.stop).outcome()
    design = design_of(problem, options, setup.stop)
    if not design.summands and not design.slopes:
        return Exact(design.mean, underflow=design.mean == 0)
    return design.plan()


def _sampler(problem: Problem, options: Options, tuning: Mapping[str, Any]) -> Sampler:
    design = design_of if DECOMPOSES.cover(problem) else _table_of
    if chains := _chains_of(problem, options):
        return AlongChains(design(chains.problem, options, Stop()).sampler(), chains)
    return design(problem, options, Stop()).sampler()


METHOD = Method(
    name="cuts",
    summary="the likely cuts and a coarse network, plus the rest; for wide networks",
    revision=1,
    capabilities=DECOMPOSES | GATHERS,
    prepare=_prepare,
    sampler=_sampler,
    options=OPTIONS,
    check=_check,
)

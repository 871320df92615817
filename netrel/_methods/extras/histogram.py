"""The histogram of any method's samples, on a log scale."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from netrel._ext.arrays import Floats
from netrel._methods.base import HISTOGRAM, Exact, Method, Options, Plan, Sampler, Setup
from netrel._methods.extras.recording import Outcomes, recording
from netrel._problem.problem import Problem

BINS_PER_DECADE = 10


def _lower_edges(samples: Floats) -> Floats:
    """0 for a sample that is not positive. One that rounding took just below an edge is on it."""
    with np.errstate(divide="ignore"):
        bins = np.floor(BINS_PER_DECADE * np.log10(np.maximum(samples, 0)) + 1e-9)
    distinct, places = np.unique(bins, return_inverse=True)
    return np.array([float(f"{10 ** (x / BINS_PER_DECADE):.6g}") for x in distinct])[places]


def with_histogram(method: Method) -> Method:
    """The method itself never sees the option."""

    def own(options: Options) -> Options:
        return {name: value for name, value in options.items() if name != HISTOGRAM.name}

    def prepare(problem: Problem, options: Options, setup: Setup) -> Exact | Plan:
        return method.prepare(problem, own(options), setup)

    def sampler(problem: Problem, options: Options, tuning: Mapping[str, Any]) -> Sampler:
        assert method.sampler is not None
        inner = method.sampler(problem, own(options), tuning)
        outcomes = Outcomes(HISTOGRAM.name, "bin", _lower_edges)
        return recording(inner, outcomes) if options.get(HISTOGRAM.name) else inner

    return replace(method, prepare=prepare, sampler=sampler) if method.sampler else method

"""The adaptive pilot of `gs` (Botev et al. 2011, Algorithm 3).

It places the levels so that about one state in `factor` gets from each level to the next. Each
round moves a population of states, and takes a quantile of their recovery times as the next level.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from netrel._ext.arrays import Floats
from netrel._methods.base import Setup
from netrel._methods.splitting.models import Model
from netrel.errors import LimitError

_HOPELESS_LOG = -335  # well below the smallest double, whatever the pilot's own error
_WORK_PER_ROUND = 4_000_000
_SMALLEST_ROUND = 500  # costly rounds shrink to this, but no further
_MOST_IDLE_ROUNDS = 50
_BYTES_PER_STATE = 100  # its seed, its score and their sorted copies


class Levels(NamedTuple):
    times: list[float]  # rising; the last is 0
    work: float  # counted, for a fresh state and one step from each level but the last


def pilot_sizes(model: Model, factor: int, wanted: int | None, memory_limit: int) -> range:
    """Return the range of the number of states in a round: just `wanted`, if that is given.

    Raises `LimitError` if the largest round does not fit in `memory_limit` bytes.
    """
    state_bytes = _BYTES_PER_STATE + model.state_bytes * len(model.failure)
    fitting = int(memory_limit // state_bytes)
    largest = wanted or max(min(model.affordable_pilot(), fitting), 20 * factor)
    if largest > fitting:
        needed = largest * state_bytes
        raise LimitError(
            f"a pilot of {largest:,} states needs {needed / 1e6:,.1f} MB; lower the option "
            "pilot_size or raise the memory limit"
        )
    return range(wanted or min(largest, max(_SMALLEST_ROUND, 20 * factor)), largest + 1)


def next_level(recovery_times: Floats, factor: int) -> float | None:
    """Return a time that about one in `factor` of the `recovery_times` outlasts, at most 0.

    Returns None if so many times are tied that far more would outlast it.
    """
    rank = len(recovery_times) - max(len(recovery_times) // factor, 1)
    weakest = float(np.partition(recovery_times, rank)[rank])
    if weakest > 0:
        return 0.0
    earlier = recovery_times[recovery_times < weakest]
    if 2 * earlier.size < rank:
        return None
    latest = float(earlier.max())
    middle = (latest + weakest) / 2
    return middle if middle < weakest else latest


def place_levels(model: Model, factor: int, sizes: range, setup: Setup) -> Levels | None:
    """Return the levels, or None if the unreliability is too small for a double.

    The loop always ends: a round either lowers the probability by a fixed share, or is one of a
    limited number of rounds that make no progress.
    """
    times: list[float] = []
    level, parents, size = model.law.beginning, None, sizes[-1]
    work = log_chance = 0.0
    rounds = idle = 0
    while log_chance > _HOPELESS_LOG:
        setup.report(f"pilot: level {len(times) + 1}, probability 1e{round(log_chance)}")
        before = model.tracker.work
        population = model.populate(parents, level, size, setup.stream(rounds), setup.stop)
        affordable = size * _WORK_PER_ROUND // (model.tracker.work - before)
        size, rounds = min(max(affordable, sizes[0]), sizes[-1]), rounds + 1
        later = next_level(population.recovery_times, factor)
        step_work = population.step_work if times else 0.0
        if later == 0:
            times.append(0.0)
            # The first round's states have everything down, and cost far less than a sample's.
            work += model.start_work(times[0], setup.stream(rounds), setup.stop)
            return Levels(times, work + step_work)
        if later is None or later <= level:
            parents = None if parents is None else population.states
            idle += 1
            _check_progress(idle, len(times) + 1)
            continue
        chosen = population.recovery_times > later
        level, parents, idle = later, population.survivors(chosen, later), 0
        times.append(level)
        work += step_work
        log_chance += math.log10(chosen.mean())
        _check_depth(model, len(times) + 1, setup.memory_limit)
    return None


def _check_progress(idle_rounds: int, level: int) -> None:
    if idle_rounds > _MOST_IDLE_ROUNDS:
        raise LimitError(
            f"the pilot is stuck at level {level}, as its states barely move; raise the option "
            "steps or pilot_size, or use the move gibbs"
        )


def _check_depth(model: Model, levels: int, memory_limit: int) -> None:
    if levels * model.level_bytes * len(model.failure) > memory_limit:
        raise LimitError(
            f"{levels} levels do not fit in {memory_limit / 1e6:,.1f} MB; raise the option "
            "splitting_factor or the memory limit"
        )

"""The pilot: it places levels so that about one state in `factor` gets from each to the next."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from netrel.arrays import Floats
from netrel.errors import LimitError
from netrel.methods.base import Setup
from netrel.splitting.models import Model

# Well below the smallest double, whatever the pilot's own error.
_HOPELESS_LOG = -335 * math.log(10)
_MOST_IDLE_ROUNDS = 50
_BYTES_PER_STATE = 100  # its seed, its score and their sorted copies


class Levels(NamedTuple):
    times: list[float]  # rising; the last is 0
    work: float  # counted, for one step at each level


def pilot_size(model: Model, factor: int, wanted: int | None, memory_limit: int) -> int:
    """Return `wanted` if it fits in memory, or by default what suits the network's size."""
    size = wanted or max(model.affordable_pilot(), 20 * factor)
    needed = size * (_BYTES_PER_STATE + model.state_bytes * len(model.failure))
    if needed > memory_limit:
        raise LimitError(
            f"a pilot of {size:,} states needs {needed / 1e6:,.1f} MB; lower the option "
            "pilot_size or raise the memory limit"
        )
    return size


def next_level(recovery_times: Floats, factor: int) -> float | None:
    """Return a time that one state in `factor` outlasts, with all its ties; None if all do."""
    rank = len(recovery_times) - max(len(recovery_times) // factor, 1)
    weakest = float(np.partition(recovery_times, rank)[rank])
    if weakest > 0:
        return 0.0
    earlier = recovery_times[recovery_times < weakest]
    if not earlier.size:
        return None
    latest = float(earlier.max())
    middle = (latest + weakest) / 2
    return middle if middle < weakest else latest


def place_levels(model: Model, factor: int, size: int, setup: Setup) -> Levels | None:
    """Return the levels, or None once the unreliability is too small for a double.

    Each round either loses at least half the states it should, or is idle; both are bounded.
    """
    times: list[float] = []
    level, parents = model.law.beginning, None
    work = log_chance = 0.0
    rounds = idle = 0
    while log_chance > _HOPELESS_LOG:
        setup.report(
            f"pilot: level {len(times) + 1}, probability 1e{log_chance / math.log(10):.0f}"
        )
        population = model.populate(parents, level, size, setup.stream(rounds), setup.stop)
        rounds += 1
        later = next_level(population.recovery_times, factor)
        if later == 0:
            return Levels([*times, 0.0], work + population.step_work)
        chosen = population.recovery_times > (level if later is None else later)
        if later is None or later <= level or not 0 < chosen.mean() <= (1 + 1 / factor) / 2:
            idle += 1
            if idle > _MOST_IDLE_ROUNDS:
                raise LimitError(
                    f"the pilot is stuck at level {len(times) + 1}, as its states barely move; "
                    "raise the option steps or pilot_size, or use the move gibbs"
                )
            if parents is not None:
                parents = population.survivors(np.ones(size, bool), level)
            continue
        level, parents, idle = later, population.survivors(chosen, later), 0
        times.append(level)
        work += population.step_work
        log_chance += math.log(chosen.mean())
        _check_depth(model, len(times) + 1, setup.memory_limit)
    return None


def _check_depth(model: Model, levels: int, memory_limit: int) -> None:
    if levels * model.level_bytes * len(model.failure) > memory_limit:
        raise LimitError(
            f"{levels} levels do not fit in {memory_limit / 1e6:,.1f} MB; raise the option "
            "splitting_factor or the memory limit"
        )

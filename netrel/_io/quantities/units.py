"""What to multiply a column by, given its name and what it is to hold."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from netrel._common.values import HOURS_PER_YEAR
from netrel._io.quantities.unit_words import UNITS, Parts, Unit, take_apart

_LONGEST_NAME = 300


class Kind(NamedTuple):
    """What a column can hold, with the powers of time and length in its unit."""

    time: int
    length: int
    noun: str
    plain: str  # what the numbers are when the name has no unit
    examples: str


KINDS = {
    "share": Kind(0, 0, "a probability", "fractions of 1", "(%), (ppm), (x1e-6) or (h/yr)"),
    "time": Kind(1, 0, "a time", "hours", "(min), (days) or (years)"),
    "length": Kind(0, 1, "a length", "km", "(m), (ft) or (miles)"),
    "rate": Kind(-1, 0, "a rate of outages", "outages per year", "(per month) or (FIT)"),
    "cut rate": Kind(-1, -1, "a rate per length", "cuts per km and year", "(per 100 km-year)"),
}


class Scale(NamedTuple):
    """How a name reads as one kind of quantity."""

    factor: Fraction | None = None  # None if it has no unit
    stem: str = ""  # the name without its unit, case and spaces
    problem: str | None = None


@lru_cache(maxsize=4096)
def scale(name: str, kind: str) -> Scale:
    """Return the factor to fractions of 1, hours, km, or outages per year (and km)."""
    if len(name) > _LONGEST_NAME:
        return Scale(problem="it is too long to be searched for a unit")
    parts, wanted = take_apart(name), KINDS[kind]
    is_timeless = kind == "share" and not (parts.weak or any(x.time for x in parts.units))
    if parts.unknown and not (parts.unknown == "working" and is_timeless):  # not working days
        return Scale(problem=f"netrel does not understand {parts.unknown!r} as a unit or scale")
    units = _settled(parts, wanted)
    if units is None:
        return Scale(problem=f"{parts.weak[-1]!r} may or may not be its unit")
    stem = "".join(parts.stem + [word for word in parts.weak if not _may_be_unit(word, wanted)])
    if not (units or parts.multipliers or parts.divisors):
        return Scale(None, stem)
    if not _fits(units, parts, wanted):
        return Scale(problem=f"its unit is not clearly that of {wanted.noun}")
    sizes = [*(unit.size for unit in units), *parts.multipliers, *(1 / x for x in parts.divisors)]
    per_hour = sum(unit.time for unit in units) < 0
    return Scale(math.prod(sizes, start=Fraction(HOURS_PER_YEAR if per_hour else 1)), stem)


def _may_be_unit(word: str, wanted: Kind) -> bool:
    unit = UNITS[word]
    if wanted.time < 0:
        return word != "min" and any(unit[1:]) and (len(word) > 1 or word in "hdy")
    if wanted.time > 0 and word == "m":  # minutes or months, so it is refused
        return True
    return unit[1:] == wanted[:2]


def _settled(parts: Parts, wanted: Kind) -> set[Unit] | None:
    """Return the units, with the doubtful words decided, or None if they cannot be."""
    units = set(parts.units)
    weak = [word for word in parts.weak if _may_be_unit(word, wanted)]
    if wanted[:2] == (0, 0) and not units and (times := [x for x in parts.weak if UNITS[x].time]):
        is_downtime = parts.period or not {"down", "downtime", "outage"}.isdisjoint(parts.stem)
        if len(times) > 1 or is_downtime:  # as in U_h_yr and downtime_min
            return None
    if weak and parts.ends_weakly and weak[-1] == parts.weak[-1]:
        if not (weak[-1] == "min" and units):  # as in repair_hours_min
            units.add(UNITS[weak[-1]])
    elif any(len(word) > 1 for word in weak) and not any(
        unit.time or unit.length for unit in units
    ):
        return None
    time = sum(unit.time for unit in units)
    if parts.period and time == wanted.time + 1:
        units.add(parts.period.inverse())
    is_own_unit = wanted.time < 0 and units <= {UNITS["year"], UNITS["km"]}  # as in cuts_km_year
    is_labelled = any(word.isdecimal() and len(word) < 4 for word in parts.stem)  # outages_5yr
    if is_own_unit and not is_labelled and parts.weak:
        return {unit.inverse() for unit in units}
    return units


def _fits(units: set[Unit], parts: Parts, wanted: Kind) -> bool:
    times = sorted(unit.time for unit in units if unit.time)
    lengths = [unit.length for unit in units if unit.length]
    ratios = len([unit for unit in units if not any(unit[1:])])
    scales = ratios + len(parts.multipliers)
    if wanted.time > 0 or wanted.length > 0:
        is_plain = not ratios and not parts.divisors and all(x > 1 for x in parts.multipliers)
        return is_plain and (times, lengths) == (([1], []) if wanted.time else ([], [1]))
    if scales > 1 or any(x > 1 for x in parts.multipliers):
        return False
    if wanted.time == 0:
        is_downtime = times == [-1, 1] and not ratios
        return not lengths and (is_downtime or not (times or (scales and parts.divisors)))
    # A "forced outage rate (%)" is a share of the time, and not a rate.
    if times != [-1] and (times or ratios):
        return False
    return lengths == [-1] * -wanted.length or not (lengths or times or parts.divisors)

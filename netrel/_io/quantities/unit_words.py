"""Finds the units and scales in a column's name, such as "Outages per 100 km-year"."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from netrel._common.values import HOURS_PER_YEAR


class Unit(NamedTuple):
    """A size in hours and km, and the powers of time and length."""

    size: Fraction
    time: int = 0
    length: int = 0

    def inverse(self) -> Unit:
        return Unit(1 / self.size, -self.time, -self.length)


def _units(sizes: dict[str, str | int], time: int = 0, length: int = 0) -> dict[str, Unit]:
    return {
        word: Unit(Fraction(size), time, length)
        for words, size in sizes.items()
        for word in words.split()
    }


UNITS = {
    **_units({"ms msec millisecond milliseconds": "1/3600000"}, time=1),
    **_units({"s sec secs second seconds": "1/3600", "min mins minute minutes": "1/60"}, time=1),
    **_units({"h hr hrs hour hours": 1, "kh khr khrs khours": 1000, "d day days": 24}, time=1),
    **_units({"wk wks week weeks": 168, "mo mth mths month months": 730}, time=1),
    **_units({"y yr yrs year years annum": HOURS_PER_YEAR}, time=1),
    **_units({"km kms kilometre kilometres kilometer kilometers": 1}, length=1),
    **_units({"m metre metres meter meters": "1e-3", "mi mile miles": "1.609344"}, length=1),
    **_units({"ft foot feet": "0.0003048", "kft kilofeet": "0.3048", "nmi": "1.852"}, length=1),
    **_units({"yd yds yard yards": "0.0009144"}, length=1),
    **_units({"fit fits": "1e-9", "fpmh": "1e-6"}, time=-1),
    **_units({"% percent pct percentage": "1e-2", "‰ permille permil promille": "1e-3"}),
    **_units({"‱ bp bps": "1e-4", "pcm": "1e-5", "ppm dpm": "1e-6", "ppb": "1e-9"}),
}
_MULTIPLES = {"hundred": 100, "thousand": 1000, "million": 10**6, "billion": 10**9}
_PERIODS = {"hourly": "h", "daily": "d", "weekly": "wk", "monthly": "mo"}
_PERIODS |= dict.fromkeys(("yearly", "annual", "annually", "annualised", "annualized", "afr"), "y")
# These are also ordinary words or labels, as in q_min, q_day and q_fit.
_WEAK = re.compile("[a-z]|ms|sec|second|min|hour|day|week|mo|month|yr|year|mi|fits?|bps?")
_UNCONVERTED = re.compile(
    "nines?|9s|db|(?:neg)?log(?:2|10)?|ln|logit|odds|ppt|ppk|milli|micro|nano|kilo|mega|mio|"
    "(?:hundred|thousand|million|billion)ths?|[cmn]m|inch(?:es)?|mh|mhrs?|mn|e[0-9][0-9]?|nautical|furlongs?|"
    "leagues?|chains?|fathoms?|rods?|versts?|meilen?|millas?|mtrs?|"
    "business|working|workdays?|decades?|century|quarters?|quarterly|fortnights?|shifts|cycles|kmh|mph|"
    "stunden?|std|minuten|tagen?|jahren?|heures?|jours?|ans|horas?|d[ií]as|años|prozent"
)
# What may stand in brackets or after "per" and leave the numbers as they are.
HARMLESS = re.compile(
    "(?:fail|failure|outage|fault|cut|event|occ|occurrence|incident|interruption|repair|link|line|"
    "edge|node|unit|circuit|cct|route|cable|sheath|span|component|part|time)s?|f|q|p|a|n|u|r|no|"
    "pu|of|in|the|per|fraction|decimal|ratio|prob|probability|rate|number|count|down|up|downtime|"
    "uptime|failed|(?:un)?availability|(?:un)?reliability|mtbf|mttf|mttr|lambda|λ|length|duration|"
    "mean|avg|average|median|max|total|est|estimated?|measured|observed|assumed|calculated|actual|"
    "target|design|nominal|typical|base|baseline|low|high|best|worst|case|old|new|planned|forced|"
    r"unplanned|permanent|winter|summer|spring|autumn|scenario|draw|[pq]\d+"
)
_STEMS = "mtbf|mttf|mttr|repair|duration|time|length|len|distance|dist|availability|rate|per|km"
_LONG_UNITS = "|".join(word for word in UNITS if len(word) > 1)
_REWRITES = (
    (rf"(?i)({_STEMS})(?:in)?({_LONG_UNITS})(?![a-z])", r" \1 \2"),
    (r"(?i)(mtbf|mttf|mttr)\s*[(\[]a[)\]]", r"\1 (years)"),
    (r"(?i)(length|(?<![a-z])len|distance|dist)(m|cm|mm)(?![a-z])", r" \1 \2"),
    (r"(?i)(mtbf|mttf|mttr|repair|duration)([hdym])(?![a-z])", r" \1 \2"),
    (r"(?i)(failure|prob|probability|reliability|avail)(pp[mb]|pct|percent)\b", r"\1 \2"),
    (r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|_", " "),
    (r"(?i)\bw/o?\s|(?:19|20)\d\d(?:[-/]\d\d(?:\d\d)?\b)+|\b0\s*(?:-|to|\.\.)\s*1\b(?!\d)", " "),
    (r"(?i)\bper[ -]?(cent|mille|mil)\b", r"per\1"),
    (r"(?i)\b0\s*(?:-|to)\s*100\b\s*%?", "%"),
    (r"(?i)\b(q|u)(pp[mb]|pct)\b", r"\1 \2"),
    (r"(?i)\b(?:1|one) in\b", " odds "),
    (r"(?i)\bp\.u\b\.?", "pu"),
    (r"(?i)\bp\.a\b\.?", "per year"),
    (r"(?i)\bfailures in time\b", "(FIT)"),
    (r"(?i)\bbasis points?\b", "(bp)"),
    (r"(?i)\bnautical miles?\b", "nmi"),
    (r"(?i)(per|\bx)(?=10|1e)", r" \1 "),
    (r"(?<=\d)[,' ](?=000(?!\d))", ""),
    (r"(?i)(?<![\d.])10\s*(?:\^|\*\*)\s*[({]?([+-]?\d+)[)}]?|(?<![\d.])10(-\d\d?)\b", r" 1e\1\2"),
    (r"(?i)(?<![\w.])e(?=[+-]\d)", "1e"),
    (rf"(?i)\b({_LONG_UNITS}|[hdsya])\s*\^?-1\b", r"(per \1)"),
)
_TOKEN = re.compile(r"\d+(?:\.\d+)?(?:e[+-]?\d+)?|[^\W\d]\w*|[^\s.,;:#'\"=-]")
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴-⁹]+")
_SIGNS = {0x2212: "-", 0x2013: "-", 0xD7: " x ", 0xB7: " "}
_SIZED = _STEMS.split("|")  # after these, k is a thousand
_PER, _OPEN, _CLOSE = ("per", "/"), ("(", "[", "{"), (")", "]", "}")


@dataclass
class Parts:
    """A name taken apart. Units are sets, as "repair_hours (h)" says the same thing twice."""

    stem: list[str] = field(default_factory=list)  # the words that say what is measured
    units: set[Unit] = field(default_factory=set)
    multipliers: set[Fraction] = field(default_factory=set)  # as in "x1e-6" and "(1000 h)"
    divisors: list[Fraction] = field(default_factory=list)  # as in "per 100 km"
    period: Unit | None = None  # as in "annual"
    weak: list[str] = field(default_factory=list)  # words that may or may not be units
    ends_weakly: bool = False
    unknown: str | None = None


def _tokens(name: str) -> list[str]:
    text = _SUPERSCRIPT.sub(r"^\g<0>", name)
    text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    text = re.sub(r"\bFITs?\b", "(fit)", text.replace("_", " "))
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    return _TOKEN.findall(text.casefold())


def take_apart(name: str) -> Parts:
    parts, tokens = Parts(), ["", *_tokens(name), ""]
    bracketed = below = False  # `below` the line of a fraction
    for before, token, after in zip(tokens, tokens[1:-1], tokens[2:], strict=False):
        if token in _OPEN + _CLOSE:
            bracketed, below = token in _OPEN, token in _OPEN and before in _PER
        elif token in _PER:
            below = True
        elif (token == "in" and after not in _CLOSE) or (
            token in ("x", "*") and after[:1].isdigit()
        ):
            below = False
        elif token[0].isdecimal() or token.removesuffix("s") in _MULTIPLES:
            _add_number(parts, before, token, after, bracketed=bracketed, below=below)
        elif unit := UNITS.get("y" if token == "a" and below else token):
            if not bracketed and not below and after not in _PER and _WEAK.fullmatch(token):
                _add_weak(parts, token, after, alone=len(tokens) == 3)
            else:
                parts.units.add(unit.inverse() if below and any(unit[1:]) else unit)
        elif token in _PERIODS:
            parts.period = UNITS[_PERIODS[token]]
        elif _is_unknown(token, before, bracketed=bracketed) or (token == "k" and before in _SIZED):
            parts.unknown = parts.unknown or token
        else:
            parts.stem.append(token)
            parts.ends_weakly &= bracketed
    return parts


def _is_unknown(token: str, before: str, *, bracketed: bool) -> bool:
    if _UNCONVERTED.fullmatch(token) or token in ("in", "^"):
        return True
    if token == "k" and before[:1].isdigit():
        return True
    return (bracketed or before in _PER) and not HARMLESS.fullmatch(token)


def _add_weak(parts: Parts, token: str, after: str, *, alone: bool) -> None:
    """Record a word that may be a unit, unless it is plainly part of the name.

    A column named d is no number of days, and neither is q_day_3.
    """
    is_label = after.isdecimal() and len(after) < 4 and token in ("hour", "day", "week", "month")
    if is_label or (token in ("year", "yr") and after.isdecimal()) or (alone and len(token) == 1):
        parts.stem.append(token)
    else:
        parts.weak.append(token)
        parts.ends_weakly = True


def _add_number(
    parts: Parts, before: str, token: str, after: str, *, bracketed: bool, below: bool
) -> None:
    """Tell a scale from a label, such as the numbers in draw_100 and "q (2024)"."""
    is_word = not token[0].isdecimal()
    # By 10E6 people mean a million as often as ten million.
    if not is_word and not re.fullmatch(r"(?!10e)[\d.]{1,20}(?:e[+-]?\d\d?)?", token):
        parts.unknown = token
        return
    size = Fraction(_MULTIPLES[token.removesuffix("s")] if is_word else token)
    is_round = is_word or not token.isdecimal() or bool(re.fullmatch("10+|000", token))
    measures = after in UNITS or after.removesuffix("s") in _MULTIPLES
    is_year = bool(re.fullmatch(r"(?:19|20)\d\d", token))
    if size == 1:
        return
    if below and (before in _PER or measures or is_round):
        # "q/1000" may mean that q was divided, or that it is yet to be.
        if size < 1 or (before == "/" and not (bracketed or measures)):
            parts.unknown = f"{before} {token}"
        else:
            parts.divisors.append(size)
    elif is_round and (bracketed or is_word or before in ("x", "*", "in")):
        # So may "x1000", and "95%" is more often a percentile than a scale.
        if size == 0 or (size > 1 and before in ("x", "*")) or (after == "%" and size > 1):
            parts.unknown = f"{before} {token}" if before in ("x", "*") else token
        elif not (is_word or re.fullmatch(r"1(?:\.0+)?e.*|10+|0\.0*1", token)):
            parts.unknown = token
        else:
            parts.multipliers.add(size)
    elif "e" in token or (measures and not is_year and (is_round or bracketed or after == "%")):
        parts.unknown = token
    elif measures and not is_year and not any(UNITS.get(after, UNITS["%"])[1:]):
        parts.unknown = f"{token} {after}"
    else:
        parts.stem.append(token)

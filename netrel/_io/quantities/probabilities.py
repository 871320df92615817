"""Failure probabilities from what engineers hold: availabilities, times, rates and lengths."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from netrel._common.settings import dashed
from netrel._common.values import HOURS_PER_YEAR
from netrel._ext.arrays import Floats
from netrel._io.options import ReadOptions
from netrel._io.quantities import numerals, units, unread_cells, vocabulary
from netrel._io.quantities.amounts import column_amounts, constant, constant_amount, is_constant
from netrel._io.quantities.columns import Columns
from netrel._io.text import argument, shown
from netrel.errors import InputError

# For each option: the meaning of a column that can stand in for it, and its kind of unit.
_QUANTITIES = {
    "mtbf_hours": ("mtbf", "time"),
    "outages_per_year": ("outages", "rate"),
    "cuts_per_km_year": (None, "cut rate"),
    "length_km": ("length", "length"),
    "repair_hours": ("repair", "time"),
}
_KINDS = {"failure": "share", "availability": "share", "mtbf": "time", "repair": "time"}
_OUTAGE_OPTIONS = ("mtbf_hours", "outages_per_year", "cuts_per_km_year")


@dataclass
class Probabilities:
    """Works out the failure probabilities of the links, or of the nodes, from their columns.

    `used` records, under the name of each option, the column or number that filled it.
    """

    part: str  # "link" or "node"
    table: Columns
    settings: ReadOptions
    distances: Callable[[], Floats] | None = None
    used: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    # The warning that no link fails, which holds unless a node or a risk group does.
    all_perfect: list[str] = field(default_factory=list)
    _read: list[int] = field(default_factory=list)

    def stated(self) -> Floats | None:
        """Return the probabilities that the options ask for, if they ask."""
        direct = (f"{self.part}_failure", f"{self.part}_availability")
        ways = direct + (_OUTAGE_OPTIONS if self.part == "link" else ())
        given = [option for option in ways if self._given(option) is not None]
        if len(given) > 1:
            raise InputError(f"give only one of {' and '.join(map(dashed, given))}")
        if self._given("length_km") is not None and given != ["cuts_per_km_year"]:
            raise InputError("--length-km needs --cuts-per-km-year and --repair-hours")
        if given and given[0] not in direct:
            return self._from_outages(given[0])
        if given:
            return self._direct(given[0])
        if self.part == "node" or self._given("repair_hours") is None:
            return None
        if (values := self._recognised_outages()) is None and (values := self.recognised()) is None:
            choice = ", ".join(map(dashed, (*_OUTAGE_OPTIONS, *direct)))
            raise InputError(f"--repair-hours goes with one of {choice}")
        return values

    def repair_hours(self) -> Floats | None:
        """Return the repair times that are asked for, or else those of a column named for them."""
        if self._given("repair_hours") is not None:
            return self._quantity("repair_hours", "repair_hours")
        if (column := self._stand_in("repair_hours")) is None:
            return None
        try:
            return column_amounts(self.table, column, "time", self.settings.decimal_mark)
        except InputError:  # it is not needed yet, and naming it brings the message
            return None

    def recognised(self, columns: list[int] | None = None) -> Floats | None:
        """Return the probabilities in a column whose name leaves no doubt, if there is one."""
        found = self.meaning("failure", "availability") if columns is None else columns
        if not found:
            return self._recognised_outages() if columns is None else None
        senses = [vocabulary.meaning(self.table.names[column]) for column in found]
        first, *others = (
            self._shares(column, sense) for column, sense in zip(found, senses, strict=True)
        )
        if not all(np.allclose(first, other, 1e-6, 0, equal_nan=True) for other in others):
            return None
        self._use(f"{self.part}_{senses[0]}", found[0])
        return first

    def complete(self, values: Floats) -> Floats:
        """Fill the gaps with the default, or refuse the first of them."""
        option = f"default_{self.part}_failure"
        default = self._given(option)
        filler = np.nan if default is None else self._number(option, default, availability=False)
        values = np.broadcast_to(values, self.table.count)
        gaps = np.flatnonzero(np.isnan(values))
        if len(gaps) and default is None:
            row = int(gaps[0])
            empty = [at for at in self._read if numerals.is_gap(self.table.cells(at)[row])]
            cause = "an end has no coordinates"
            if empty:
                cell = self.table.cells(empty[0])[row]
                cause = f"{self.table.names[empty[0]]} is {shown(cell) if cell else 'empty'}"
            others = f" (nor have {len(gaps) - 1:,} more)" if len(gaps) > 1 else ""
            raise self.table.error(
                row,
                f"{cause}, so the {self.part} has no failure probability{others}; fill it in, "
                f"or give {dashed(option)}",
            )
        self._doubt(np.where(np.isnan(values), filler, values))
        if len(gaps):
            self.used[option] = f"{default} (for {len(gaps):,} of {len(values):,})"
        return np.where(np.isnan(values), filler, values)

    def advice(self, candidates: list[int]) -> str:
        """Say which options would give probabilities, when none were found."""
        table, part = self.table, self.part
        failure, availability = f"--{part}-failure", f"--{part}-availability"
        lack = f"the {part}s of {table.file} have no failure probability"
        if len(clash := self.meaning("failure", "availability")) > 1:
            return (
                f"{table.file}: the {table.kind}s {table.listing(clash)} disagree; choose one "
                f"with {failure} or {availability}"
            )
        # networkx numbers parallel links in an attribute named key.
        candidates = [at for at in candidates[:200] if table.names[at] != "key"]
        numeric = [at for at in candidates if numerals.has_early_number(table.load(at), 20)]
        for column in numeric:
            sense = vocabulary.meaning(table.names[column].partition("(")[0])
            try:
                if sense in _KINDS:
                    table.factor(column, _KINDS[sense])
            except InputError as error:  # it would be used, but for its unit
                return str(error)
        if outages := self.meaning("mtbf", "outages"):
            name = table.names[outages[0]]
            option = "--mtbf-hours" if vocabulary.meaning(name) == "mtbf" else "--outages-per-year"
            fix = f"give {option} {argument(name)} and --repair-hours a number or a {table.kind}"
            if part == "node":
                fix = "keep one such column, and add mttr or give --node-repair-hours a number"
            return f"{lack}, as {shown(name)} does not give one by itself; {fix}"
        candidates = [at for at in numeric if self._could_be_share(at)]
        more = " (or see --repair-hours for outage data)" if part == "link" and numeric else ""
        if not candidates:
            return (
                f"{lack}; give one with {failure} ({part}_failure=), such as {failure} 1e-4{more}"
            )
        name = argument(table.names[candidates[0]]) if len(candidates) == 1 else "NAME"
        return (
            f"{lack}, as netrel does not guess the sense of {table.listing(candidates)}; give "
            f"{failure} ({part}_failure=) a number, or say which {table.kind} holds what with "
            f"{failure} {name} or {availability} {name}{more}"
        )

    def _could_be_share(self, column: int) -> bool:
        """Whether to advise a column: one that both options would refuse is no advice."""
        if vocabulary.meaning(self.table.names[column]) in ("repair", "length"):
            return False
        first = self.table.only(range(min(self.table.count, 1000)))
        for availability in False, True:
            with suppress(InputError):
                numerals.failure_probabilities(first, column, availability=availability)
                return True
        return False

    def meaning(self, *senses: str) -> list[int]:
        """Return the columns with these senses, but not a link table's node_availability."""
        others = ("node",) if self.part == "link" else ("link", "edge")
        found = self.table.meaning(*senses)
        return [at for at in found if vocabulary.words(self.table.names[at])[0] not in others]

    def _given(self, option: str) -> str | None:
        if (self.part, option) == ("node", "repair_hours"):
            return self.settings.node_repair_hours
        given: str | None = getattr(self.settings, option)
        return None if self.part == "node" and option in _QUANTITIES else given

    def _use(self, option: str, column: int) -> None:
        prefix = "node_" if self.part == "node" and option in _QUANTITIES else ""
        self.used[prefix + option] = self.table.names[column]
        if column in self._read:
            return
        self._read.append(column)
        kind = _QUANTITIES[option][1] if option in _QUANTITIES else "share"
        self.notes += unread_cells.stray_unit(self.table, column, kind)

    def _number(self, option: str, text: str, *, availability: bool) -> Floats:
        value = numerals.failure_probabilities(constant(option, text), 0, availability=availability)
        if np.isnan(value[0]):
            raise InputError(f"{dashed(option)} is {shown(text)}; it must be from 0 to 1")
        return value

    def _direct(self, option: str) -> Floats:
        text, sense = self._given(option) or "", option.partition("_")[2]
        if is_constant(text):
            self.used[option] = text
            return self._number(option, text, availability=sense == "availability")
        column = self.table.find(text, dashed(option))
        named = vocabulary.meaning(self.table.names[column])
        # The letter q is only a convention, which the user may overrule.
        if named in ("failure", "availability") and named != sense and text.lower() != "q":
            raise InputError(
                f"{self.table.file}: by its name, {shown(text)} is the opposite of what "
                f"{dashed(option)} takes; give it to --{self.part}-{named}, or rename it"
            )
        self._check_sense(option, column, None)
        self._use(option, column)
        return self._shares(column, sense)

    def _shares(self, column: int, sense: str | None) -> Floats:
        mark = self.settings.decimal_mark
        return numerals.failure_probabilities(
            self.table, column, mark, availability=sense != "failure"
        )

    def _check_sense(self, option: str, column: int, sense: str | None) -> None:
        """Refuse a column such as MTBF for an option that takes something else."""
        name = self.table.names[column]
        named = vocabulary.meaning(name)
        for other, (own, _) in _QUANTITIES.items():
            if named and named == own != sense and (option, own) != ("cuts_per_km_year", "outages"):
                fix = f"give it to {dashed(other)}" if self.part == "link" else "omit the option"
                raise InputError(
                    f"{self.table.file}: by its name, {shown(name)} is not what {dashed(option)} "
                    f"takes; {fix}, or rename it"
                )

    def _recognised_outages(self) -> Floats | None:
        ways = [way for way in _OUTAGE_OPTIONS if self._stand_in(way) is not None]
        repair = self._given("repair_hours") or self._stand_in("repair_hours")
        return self._from_outages(ways[0]) if len(ways) == 1 and repair is not None else None

    def _stand_in(self, option: str) -> int | None:
        """Return the one column whose name says that it holds what the option takes."""
        sense, _ = _QUANTITIES[option]
        found = self.meaning(sense) if sense else []
        if sense == "length":  # a bare "length" is as often in miles or metres
            found = [at for at in found if units.scale(self.table.names[at], sense).factor]
        return found[0] if len(found) == 1 else None

    def _from_outages(self, way: str) -> Floats:
        """Return the share of time under repair: down / (up + down)."""
        given, down = self._quantity(way, way), self._quantity("repair_hours", way)
        fails = (down > 0) & ((given > 0) | (way == "mtbf_hours"))
        with np.errstate(all="ignore"):
            if way == "cuts_per_km_year":
                length = self._quantity("length_km", way)
                given, fails = given * length, fails & (length > 0)
                self._doubt_lengths(length)
            up, down = (given, down) if way == "mtbf_hours" else (HOURS_PER_YEAR, given * down)
            total = np.broadcast_to(up + down, self.table.count)
        if len(bad := np.flatnonzero((total == 0) | np.isinf(total))):
            problem = "the times up and down are both 0, or too large; correct them"
            raise self.table.error(int(bad[0]), problem)
        if len(lost := np.flatnonzero(fails & (down / total == 0))):
            raise self.table.error(int(lost[0]), f"the share of time down is {numerals.TOO_SMALL}")
        return down / total

    def _quantity(self, option: str, way: str) -> Floats:
        text, mark = self._given(option), self.settings.decimal_mark
        if text is not None and is_constant(text):
            option = f"node_{option}" if self.part == "node" else option
            self.used[option] = text
            return constant_amount(option, text, mark)
        if option == "length_km" and text == "coordinates" and self.distances:
            self.used[option] = text
            return self.distances()
        column = self._stand_in(option) if text is None else self.table.find(text, dashed(option))
        if column is None:
            also = ", the word 'coordinates'" if option == "length_km" else ""
            raise InputError(
                f"{dashed(way)} needs {dashed(option)}: a number{also} or a {self.table.kind} of "
                f"{self.table.file}, which has {self.table.listing() or 'none'}"
            )
        self._use(option, column)
        sense, kind = _QUANTITIES[option]
        self._check_sense(option, column, sense)
        return column_amounts(self.table, column, kind, mark)

    def _doubt_lengths(self, lengths: Floats) -> None:
        if len(lengths) == self.table.count and len(rows := np.flatnonzero(lengths == 0)):
            others = f" (as have {len(rows) - 1:,} more)" if len(rows) > 1 else ""
            problem = (
                f"the link has a length of 0{others}, so it never fails; if it can, give "
                "--length-km a column or attribute in which its length is above 0"
            )
            self.notes.append(str(self.table.error(int(rows[0]), problem)))

    def _doubt(self, values: Floats) -> None:
        """Note values that are legal, but more likely a mistake of sense or of unit."""
        if not self._read or not len(values):
            return
        origin = f"by {self.table.listing(self._read)} in {self.table.file}"
        name = self.table.names[self._read[0]]
        plain = len(name) > 1 and vocabulary.meaning(name) in ("failure", "availability")
        # The links of an uncertain graph do work with probabilities of 0.01 to 0.1.
        is_availability = self.part == "link" and "link_availability" in self.used
        if np.median(values) > (0.991 if is_availability else 0.5) and not plain:
            self.notes.append(
                f"{origin}, most {self.part}s are down more often than up; check the units, and "
                f"whether --{self.part}-failure and --{self.part}-availability were mixed up"
            )
        elif self.part == "link" and not values.any():
            self.all_perfect.append(f"{origin}, no link ever fails; check that no digits were lost")

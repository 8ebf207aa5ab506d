"""The time of each row of a table, from however many columns tell it."""

import re
from contextlib import suppress
from datetime import UTC, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Any

import numpy as np

from catalog.observations.tables import times
from catalog.observations.tables.cells import Cells, Faults
from catalog.observations.tables.columns import Column
from catalog.observations.tables.names import tidy
from catalog.observations.tables.numbers import Numbers, distinct, is_gap, texts
from catalog.observations.tables.times import HOUR, MINUTE, Stamps
from ogcapi.errors import SourceError
from ogcapi.times import DAY, SECOND

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@lru_cache(maxsize=1024)
def _zone(word: str) -> tzinfo | None:
    if (hours := times.ZONES.get(word.lower())) is not None:
        return timezone(timedelta(hours=hours)) if hours else UTC
    if re.match(r"(UTC|GMT) ?[-+]|[-+]\d\d:?\d\d$|[A-Z][A-Za-z]+/[A-Z]", word):
        with suppress(SourceError):
            return times.find_zone(word)
    return None


def _row_zone(word: str) -> tzinfo | None:
    """A column of zones may also hold plain offsets, such as `-8` and `-8:00`."""
    if match := re.fullmatch(r"([-+]?)(1[0-4]|0?\d)(?::([0-5]\d))?", word):
        return times.find_zone(f"{match[1] or '+'}{match[2]}:{match[3] or '00'}")
    return _zone(word)


class Clock:
    def __init__(self, cells: Cells) -> None:
        self.cells, self.columns = cells, cells.columns
        whole = self.columns.get("time", "date", "year")
        assert whole
        self.whole = whole
        self.order = cells.options.date_order
        self.count = times.find_count(cells.first.columns[whole.index])
        told = self._find_zone()
        self.zone, self.zone_name = told or (UTC, "UTC")
        self.zones = None if told else self.columns.get("timezone")
        self.naive = self.without_clock = False
        self.american = self._find_american()
        self.seen: set[tuple[object, ...]] = set()
        """The rows so far in an hour that the clocks repeat."""

    @property
    def notes(self) -> list[str]:
        notes = []
        if self.count and self.whole.role != "year":
            notes.append(f'"{self.whole.header}" was read as {self.count}.')
        if self.order:
            notes.append(f"Dates were read {ORDERS[self.order]}.")
        if self.zones:
            notes.append(f'Each time is in the zone that "{self.zones.header}" names.')
        if self.without_clock:
            notes.append("A row with no time of day was put at the start of its day.")
        if self.american and not self.cells.options.timezone:
            hours = times.ZONES[self.american.lower()]
            notes.append(f"{self.american} was taken as the American zone, UTC{hours:+}.")
        if self.whole.in_utc:
            notes.append(f'"{self.whole.header}" was preferred to the local time.')
        elif self.naive:
            advice = "" if self.cells.options.timezone else "; --timezone names another zone"
            notes.append(f"Times without an offset were taken as {self.zone_name}{advice}.")
        return notes

    def _find_zone(self) -> tuple[tzinfo, str] | None:
        """The publisher's, else one that the header names."""
        if self.whole.in_utc:
            return UTC, "UTC"
        if given := self.cells.options.timezone:
            return times.find_zone(given), given
        for column in self.columns.having("time", "date", "clock", "hour"):
            for word in column.unit, re.split(r"[ _.]|(?<=[a-z])(?=UTC$)", column.name)[-1]:
                if zone := _zone(word):
                    return zone, word
        return None

    def _find_american(self) -> str:
        """Return an abbreviation among the first rows that names another zone in Asia."""
        columns = [*self.columns.having("time", "date", "clock"), *filter(None, [self.zones])]
        words = [self.zone_name, *(text for column in columns for text in column.examples)]
        match = times.AMERICAN.search("\n".join(words))
        return match[1].upper() if match else ""

    def check_longitudes(self, lon: np.ndarray) -> None:
        """Refuse to read China's time as Chicago's."""
        if self.american and not self.cells.options.timezone and (lon > 0).any():
            raise SourceError(
                f"{self.cells.name}: {self.american} names several zones, and these stations are "
                "not in America. Name the zone with --timezone, such as Asia/Shanghai."
            )

    def _cells(self, column: Column, faults: Faults) -> Any:
        """Return a column's cells, less an abbreviation that the publisher's zone explains."""
        cells = faults.chunk.columns[column.index]
        if not (self.american and self.cells.options.timezone) or cells.dtype != object:
            return cells
        codes, found = texts(cells)
        return np.array([times.AMERICAN.sub("", text) for text in found], object)[codes]

    def read(self, faults: Faults, keys: list[np.ndarray]) -> np.ndarray:
        """Microseconds since 1970. `keys` tell rows of one time apart: station, level and so on."""
        stamps = self._days(faults)
        whole, complete = stamps.micros.copy(), stamps.micros % DAY != 0
        if clock := self.columns.get("clock"):
            of_day = times.read_clocks(self._cells(clock, faults))
            codes, words = texts(faults.chunk.columns[clock.index])
            empty = np.array([is_gap(word) for word in words])[codes]
            self.without_clock |= bool((empty & ~faults.bad & ~complete).any())
            faults.add(of_day.bad & ~empty, clock, "is not a time of day")
            stamps.micros += of_day.micros
            stamps.aware |= of_day.aware
        for role, step, most in ("hour", HOUR, 24), ("minute", MINUTE, 59), ("second", SECOND, 60):
            if not (column := self.columns.get(role)):
                continue
            if role == "hour" and not self.columns.get("minute"):
                of_day = self._hours(column, faults)
                faults.add(of_day.bad, column, "is not an hour")
                stamps.micros += of_day.micros
            else:
                stamps.micros += self._part(column, faults, 0, most) * step
        stamps.micros[complete] = whole[complete]  # a time of day is not added twice
        naive, groups = ~stamps.aware & ~faults.bad, []
        if self.zones:
            codes, names = texts(faults.chunk.columns[self.zones.index])
            for code in np.flatnonzero(names != "").tolist():
                rows = naive & (codes == code)
                if zone := _row_zone(names[code]):
                    groups.append((zone, rows))
                else:
                    faults.add(rows, self.zones, "is no known zone (--timezone sets one for all)")
                naive &= ~rows
        self.naive |= bool(naive.any())
        for zone, rows in [*groups, (self.zone, naive)]:
            if zone is not UTC and len(at := np.flatnonzero(rows)):
                stamps.micros[at] = self._to_utc(stamps.micros[at], zone, at, faults, keys)
        return stamps.micros

    def _hours(self, column: Column, faults: Faults) -> Stamps:
        """`6`, `6.5`, `06:30` or `0630`."""
        cells = faults.chunk.columns[column.index]
        stamps, (hours, _) = times.read_clocks(cells), Numbers()(cells)
        if not (hours > 24).any():
            plain = hours >= 0
            stamps.micros[plain], stamps.bad[plain] = np.round(hours[plain] * 3600) * SECOND, False
        return stamps

    def _part(self, column: Column, faults: Faults, low: int, high: int) -> np.ndarray:
        cells = faults.chunk.columns[column.index]
        values = Numbers()(cells)[0]
        if column.role == "month":
            codes, found = distinct(cells)
            named = np.array([times.month_number(tidy(cell)) for cell in found])[codes]
            values = np.where(np.isnan(values), named, values)
        bad = ~((values >= low) & (values <= high) & (values % 1 == 0))
        faults.add(bad, column, f"is no {column.role}")
        return np.where(bad, low, values).astype(np.int64)

    def _days(self, faults: Faults) -> Stamps:
        if self.whole.role != "year":
            cells = self._cells(self.whole, faults)
            self.order = self.order or self._find_order(cells)
            stamps = times.read_dates(cells, self.order, self.count)
            read = f" read {ORDERS[self.order]}" if self.order else ""
            faults.add(stamps.bad, self.whole, f"is not a date{read}")
            return stamps
        year = self._part(self.whole, faults, 0, 9998)
        year = np.where(year < 100, times.full_year(year), year)
        month, day = self.columns.get("month"), self.columns.get("day")
        months = self._part(month, faults, 1, 12) if month else 1
        days = self._part(day, faults, 1, 31 if month else 366) if day else 1
        # A day with no month is the day of the year.
        count, bad = times.civil_days(year, months, days if month else 1)
        if day and not month:
            count = count + days - 1
            bad = count >= times.civil_days(year + 1, 1, 1)[0]
        faults.add(bad, day or self.whole, "is no day of that month or year")
        return Stamps(count * DAY, np.zeros(len(year), bool), bad)

    def _find_order(self, cells: np.ndarray) -> str:
        """Empty while no date needs one. If these cells cannot tell, the rest of the file may."""
        day_first, month_first, unclear = times.date_orders(cells)
        if unclear and not (day_first or month_first):
            for chunk in self.cells.sheet.chunks():
                day_first, month_first, _ = times.date_orders(chunk.columns[self.whole.index])
                if day_first or month_first:
                    break
            else:
                raise SourceError(
                    f'{self.cells.name}, column "{self.whole.header}": the order of day and month '
                    f'in "{unclear}" is unclear. Pass --date-order dmy, mdy or ymd.'
                )
        return "dmy" if day_first > month_first else "mdy" if month_first else ""

    def _to_utc(
        self,
        local: np.ndarray,
        zone: tzinfo,
        rows: np.ndarray,
        faults: Faults,
        keys: list[np.ndarray],
    ) -> np.ndarray:
        earlier, later, skipped = times.to_utc(local, zone)
        never = np.zeros(len(faults.bad), bool)
        never[rows[skipped]] = True
        column = self.columns.get("clock", "hour") or self.whole
        faults.add(never, column, f"is a time that clocks in {zone} skipped")
        # When clocks go back, a time's first row is the earlier one, unless the newest come first.
        steps = np.diff(local)
        backwards = (steps < 0).sum() > (steps > 0).sum()
        first, second = (later, earlier) if backwards else (earlier, later)
        for index in np.flatnonzero(earlier != later).tolist():
            key = (local[index], *(str(values[rows[index]]) for values in keys))
            if key in self.seen:
                first[index] = second[index]
            self.seen.add(key)
        return first

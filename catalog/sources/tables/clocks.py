"""The time of each row of a table, from however many columns tell it."""

import re
from contextlib import suppress
from datetime import UTC, timedelta, timezone, tzinfo

import numpy as np

from catalog.sources.tables import times
from catalog.sources.tables.cells import Cells, Faults
from catalog.sources.tables.columns import Column
from catalog.sources.tables.names import tidy
from catalog.sources.tables.numbers import Numbers, distinct
from catalog.sources.tables.times import DAY, HOUR, MINUTE, SECOND, Stamps
from ogcapi.errors import SourceError

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Clock:
    def __init__(self, cells: Cells) -> None:
        self.cells, self.columns = cells, cells.columns
        whole = self.columns.get("time", "date", "year")
        assert whole
        self.whole = whole
        self.order = cells.options.date_order
        self.count = times.find_count(cells.first.columns[whole.index])
        self.zone, self.zone_name = self._find_zone()
        self.naive = False
        self.seen: set[tuple[object, ...]] = set()
        """The rows so far in an hour that the clocks repeat."""

    @property
    def notes(self) -> list[str]:
        notes = []
        if self.count and self.whole.role != "year":
            notes.append(f'"{self.whole.header}" was read as {self.count}.')
        if self.order:
            notes.append(f"Dates were read {ORDERS[self.order]}.")
        if self.naive:
            advice = "" if self.cells.options.timezone else "; --timezone names another zone"
            notes.append(f"Times without an offset were taken as {self.zone_name}{advice}.")
        return notes

    def _find_zone(self) -> tuple[tzinfo, str]:
        """The publisher's, else one that the header names."""
        if given := self.cells.options.timezone:
            return times.find_zone(given), given
        for column in self.columns.having("time", "date", "clock", "hour"):
            for word in filter(None, [column.unit, re.split(r"[ _]", column.name)[-1]]):
                if (hours := times.ZONES.get(word.lower())) is not None:
                    return timezone(timedelta(hours=hours)) if hours else UTC, word.upper()
                if re.match(r"(UTC|GMT) ?[-+]|[A-Z][a-z]+/[A-Z]", word):
                    with suppress(SourceError):
                        return times.find_zone(word), word
        return UTC, "UTC"

    def read(self, faults: Faults, keys: list[np.ndarray]) -> np.ndarray:
        """Microseconds since 1970. `keys` tell rows of one time apart: station, level and so on."""
        stamps = self._days(faults)
        whole, complete = stamps.micros.copy(), stamps.micros % DAY != 0
        if clock := self.columns.get("clock"):
            of_day = times.read_clocks(faults.chunk.columns[clock.index])
            faults.add(of_day.bad, clock, "is not a time of day")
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
        naive = np.flatnonzero(~stamps.aware & ~faults.bad)
        self.naive |= bool(len(naive))
        if len(naive) and self.zone is not UTC:
            stamps.micros[naive] = self._to_utc(stamps.micros[naive], naive, faults, keys)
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
            cells = faults.chunk.columns[self.whole.index]
            self.order = self.order or self._find_order(cells)
            stamps = times.read_dates(cells, self.order, self.count)
            read = f" read {ORDERS[self.order]}" if self.order else ""
            faults.add(stamps.bad, self.whole, f"is not a date{read}")
            return stamps
        year = self._part(self.whole, faults, 0, 9998)
        year = year + np.select([year < 69, year < 100], [2000, 1900])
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
        self, local: np.ndarray, rows: np.ndarray, faults: Faults, keys: list[np.ndarray]
    ) -> np.ndarray:
        earlier, later, skipped = times.to_utc(local, self.zone)
        never = np.zeros(len(faults.bad), bool)
        never[rows[skipped]] = True
        column = self.columns.get("clock", "hour") or self.whole
        faults.add(never, column, f"is a time that clocks in {self.zone_name} skipped")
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

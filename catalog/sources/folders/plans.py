"""Working out where each file's values go in a joined parameter, from the files' summaries."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from catalog.sampling import calendars
from catalog.sampling.axes import LEVEL, TIME, TimeAxis
from catalog.sources.folders.grids import Mosaic, Placing, mosaic_of, reordering
from catalog.sources.folders.pieces import APART, Overlap, Piece, misfit
from catalog.storage.indexes import remembered
from catalog.storage.paths import digest

GEOTIFF = "GeoTIFF"


class JoinPlan:
    """Making one raises SourceError if the pieces do not fit, or Overlap.

    It has a row for each time step of each piece, in the order of time.
    """

    owners: np.ndarray
    """The number of each row's piece."""
    steps: np.ndarray
    """Each row's position on its piece's own time axis."""
    moments: np.ndarray
    """Each row's position on the joined time axis."""
    first_rows: np.ndarray
    """The first row of each joined time, and then the number of rows."""

    def __init__(self, name: str, pieces: Sequence[Piece]) -> None:
        self.name, self.pieces = name, pieces
        self.notes: list[str] = []
        """What the publisher is told. Each has `{}` for the names of the parameters."""
        self.recodings: dict[int, dict[int, float]] = {}
        """For the pieces whose categories are numbered otherwise, the joined code of each."""
        self.mosaic: Mosaic | None = None
        self.time: TimeAxis | None = None
        self._check_fit()
        self._join_times()
        self.split = len(self.owners) >= len(self.first_rows)
        """Whether several files share a time."""
        axes = pieces[-1].facts["axes"]
        self.named_axes = sum("from_name" in axis for axis in axes.values())
        self.axis_values: dict[str, list[Any]] = {}
        by_axis = {axis: self._join_axis(axis) for axis in axes}
        cells, by_grid = self._join_grids()
        self.shape = [*map(len, self.axis_values.values()), *cells]
        """Without time."""
        self.placings: list[list[Placing]] = []
        self.boxes: np.ndarray | None = None
        """Each piece's start and stop along each dimension. None if all are laid out alike."""
        axes_differ = any(len(lists) > 1 for lists in by_axis.values())
        if axes_differ or len(by_grid) > 1:
            for piece in pieces:
                own = [by_axis[axis][piece.facts["axes"][axis]["digest"]] for axis in axes]
                self.placings.append([*own, *by_grid[piece.facts["grid"]]])
            self.boxes = np.array([[(p.start, p.stop) for p in own] for own in self.placings])
        if self.split:
            self._check_shared_times()
        self._join_categories()

    def _check_fit(self) -> None:
        first = self.pieces[0]
        for piece in self.pieces[1:]:
            if reason := _difference(piece.facts, first.facts):
                raise misfit(self.name, first, piece, reason)

    def _join_times(self) -> None:
        own_times = [piece.facts["times"] or [0] for piece in self.pieces]
        counts = np.array(list(map(len, own_times)))
        times = np.array([time for own in own_times for time in own], np.int64)
        owners = np.repeat(np.arange(len(counts)), counts)
        steps = np.arange(len(times)) - np.repeat(np.cumsum(counts) - counts, counts)
        order = np.argsort(times, kind="stable")
        order = order[~np.isin(order, self._restarts(counts))]
        times, self.owners, self.steps = times[order], owners[order], steps[order]
        # A time that one file holds twice stays twice, as it does when that file is alone.
        new = np.append(True, (np.diff(times) != 0) | (np.diff(self.owners) == 0))
        self.moments = np.cumsum(new) - 1
        self.first_rows = np.append(np.flatnonzero(new), len(new))
        if not self.pieces[0].facts["times"]:
            return
        own_bounds = [piece.facts["bounds"] for piece in self.pieces]
        bounds = None
        if all(own_bounds):
            bounds = np.array([pair for own in own_bounds for pair in own], np.int64)[order][new]
        elif any(own_bounds):
            self.notes.append("Only some files give the bounds of the times of {}, so none do.")
        calendar = self.pieces[0].facts["calendar"]
        self.time = TimeAxis(
            TIME, times[new], standard_name="time", calendar=calendar, bounds=bounds
        )

    def _restarts(self, counts: np.ndarray) -> list[int]:
        """Return the rows at which a file begins again with the last time of the one before."""
        series = [(n, self.pieces[n]) for n in np.flatnonzero(counts > 2).tolist()]
        ends = {(p.member.summary["run"], p.slot, p.facts["times"][-1]): n for n, p in series}
        starts, rows = np.cumsum(counts) - counts, []
        for number, piece in series:
            key = piece.member.summary["run"], piece.slot, piece.facts["times"][0]
            if ends.get(key, number) != number:
                rows.append(int(starts[number]))
        if rows:
            self.notes.append(
                "Where a file begins with the last time of the one before, the earlier file's "
                "values of {} are served."
            )
        return rows

    def _join_axis(self, axis: str) -> dict[str, Placing]:
        """Return where the values go, by the digest of each list of them that a piece has."""
        holders = {piece.facts["axes"][axis]["digest"]: piece for piece in self.pieces}
        lists = {key: piece.facts["axes"][axis]["values"] for key, piece in holders.items()}
        newest = self.pieces[-1].facts["axes"][axis]["values"]
        if len(lists) == 1:
            self.axis_values[axis] = newest
            return {key: Placing(0, np.arange(len(newest))) for key in lists}
        union = {_rounded(value): value for own in lists.values() for value in own}
        first, other, *_ = holders.values()
        repeats = any(len(set(map(_rounded, own))) < len(own) for own in lists.values())
        mixed = len({isinstance(value, str) for value in union}) > 1
        uneven = any(len(own) < len(union) for own in lists.values())
        if repeats or mixed or (uneven and not self.split):
            raise misfit(self.name, first, other, _axis_differs(axis))
        ordered = sorted(union, reverse=len(newest) > 1 and newest[0] > newest[-1])
        self.axis_values[axis] = [union[key] for key in ordered]
        ranks = {key: rank for rank, key in enumerate(ordered)}
        placings = {}
        for key, values in lists.items():
            places = np.array([ranks[_rounded(value)] for value in values])
            own = np.full(np.ptp(places) + 1, -1)
            own[places - places.min()] = np.arange(len(places))
            placings[key] = Placing(int(places.min()), own)
        return placings

    def _join_grids(self) -> tuple[list[int], dict[str, list[Placing]]]:
        """Return the shape of the cells, and where each grid's go. The last file's grid leads."""
        holders = {piece.facts["grid"]: piece for piece in self.pieces}
        last = self.pieces[-1]
        shape = last.grid["shape"]
        if len(holders) > 1 and (mosaic := mosaic_of({k: p.grid for k, p in holders.items()})):
            if all(piece.grid["shape"] == mosaic.shape for piece in holders.values()):
                self.notes.append(SAME_CELLS)
                return shape, _turned_like(mosaic, last.facts["grid"])
            # Scenes of one place differ in their margins. A model's grid should not.
            if self.split or all(piece.member.summary["kind"] == GEOTIFF for piece in self.pieces):
                self.mosaic = mosaic
                self.notes.append(f"Files of {len(holders)} extents make a mosaic of {{}}.")
                return mosaic.shape, mosaic.placings
        placings = {last.facts["grid"]: [Placing(0, np.arange(size)) for size in shape]}
        for key, piece in holders.items():
            if key not in placings:
                placings[key] = [Placing(0, np.array(own)) for own in self._reordering(piece)]
        if len(holders) > 1:
            self.notes.append(SAME_CELLS)
        return shape, placings

    def _reordering(self, piece: Piece) -> list[list[int]]:
        last = self.pieces[-1]

        def compare() -> list[list[int]]:
            ours, theirs = (p.member.source().variables[p.name].layout for p in (last, piece))
            return reordering(ours, theirs)

        if piece.grid["shape"] == last.grid["shape"]:
            name = f"cells-{digest(piece.facts['grid'])}"
            if order := remembered(piece.member.location, name, last.facts["grid"], compare):
                return order
        # The file that is blamed is the one that differs from the first.
        first = self.pieces[0]
        odd = last if piece.facts["grid"] == first.facts["grid"] else piece
        here, there = (" × ".join(map(str, p.grid["shape"])) for p in (odd, first))
        sizes = "its cells are elsewhere" if here == there else f"{here} cells, not {there}"
        if (
            odd.grid.get("crs") != first.grid.get("crs")
            and "crs" in odd.grid
            and "crs" in first.grid
        ):
            sizes += ", in another CRS"
        raise misfit(self.name, first, odd, f"is on a different grid ({sizes})")

    def _check_shared_times(self) -> None:
        """Files may share a time if they hold other levels, members or tiles of one run."""
        axes = len(self.axis_values)
        checked: set[tuple[tuple[str, ...], ...]] = set()
        slots = [(piece.member.summary["run"], *piece.slot) for piece in self.pieces]
        for moment, owners in enumerate(np.split(self.owners, self.first_rows[1:-1])):
            if (together := tuple(slots[number] for number in owners)) in checked:
                continue
            checked.add(together)
            runs = {slots[number][0]: number for number in owners if slots[number][0]}
            if len(runs) > 1 and self.time is not None and "values" not in self.pieces[0].facts:
                raise self._overlap(moment, *list(runs.values())[:2])
            if self.boxes is None:
                if len(owners) > 1:
                    raise self._overlap(moment, *owners[:2])
                continue
            by_tile: dict[bytes, list[int]] = {}
            for number in owners.tolist():
                by_tile.setdefault(self.boxes[number, axes:].tobytes(), []).append(number)
            for numbers in by_tile.values():
                self._check_tile(moment, numbers)
            tiles = self.boxes[[numbers[0] for numbers in by_tile.values()], axes:]
            if TILES_OVERLAP not in self.notes and _any_overlap(tiles):
                self.notes.append(TILES_OVERLAP)

    def _check_tile(self, moment: int, numbers: list[int]) -> None:
        axes = len(self.axis_values)
        holders = np.full(self.shape[:axes], -1)
        for number in numbers:
            own = self.placings[number][:axes]
            where = np.ix_(*(p.start + np.flatnonzero(p.own >= 0) for p in own))
            if (other := int(np.max(holders[where]))) >= 0:
                raise self._overlap(moment, other, number)
            holders[where] = number
        if (holders < 0).any() and INCOMPLETE not in self.notes:
            self.notes.append(INCOMPLETE)

    def _overlap(self, moment: int, *numbers: int) -> Overlap:
        members = [self.pieces[number].member for number in numbers]
        one, other = (member.label for member in members)
        if self.time is None:
            return Overlap(
                f"{one} and {other} both hold '{self.name}', with no time in them or their "
                f"names. Say how the names give it with --time-pattern, such as %d-%m-%Y. {APART}",
                *members,
            )
        advice = "If they are forecast runs, publish each with --instance."
        if not self.pieces[numbers[0]].member.timed:
            advice = (
                "If their names give more of the time, say how with --time-pattern, such as "
                "%Y.%m.%P for pentads or %Y.%m.%K for dekads."
            )
        when = calendars.to_text(self.time.values[[moment]], self.time.calendar)[0]
        message = f"{one} and {other} both hold '{self.name}' at {when}. {advice} {APART}"
        return Overlap(message, *members)

    def _join_categories(self) -> None:
        """A meaning keeps the code that it had in the first file to use it, if that is free."""
        self.categories: dict[int, str] = {}
        tables = [tuple(map(tuple, piece.facts["categories"])) for piece in self.pieces]
        changes: dict[tuple, dict[int, float]] = {}
        for table in dict.fromkeys(tables):
            changes[table] = {}
            earlier = {meaning: code for code, meaning in self.categories.items()}
            for code, meaning in table:
                if self.categories.get(code) == meaning:
                    continue
                joined = earlier.get(meaning, code)
                if meaning not in earlier and code in self.categories:
                    joined = max([*self.categories, *dict(table)]) + 1
                self.categories[joined] = meaning
                if joined != code:
                    changes[table][code] = joined
        self.categories = dict(sorted(self.categories.items()))
        self.recodings = {n: changes[table] for n, table in enumerate(tables) if changes[table]}
        if self.recodings:
            self.notes.append(
                "The files number the categories of {} differently. Each meaning is served "
                "under one code, which may not be the one in its file."
            )


SAME_CELLS = (
    "The coordinates of {} differ between files in rounding or order, and are taken as one."
)
TILES_OVERLAP = "Where tiles of {} overlap, the value is from the last file by name that has one."
INCOMPLETE = "No file holds some levels or members of {} at some times, so those are gaps."


def _rounded(value: Any) -> Any:
    """Levels in single and in double precision are the same levels."""
    return float(f"{value:.6g}") if isinstance(value, float) and value % 1 else value


def _axis_differs(axis: str) -> str:
    return "has different levels" if axis == LEVEL else f"differs in the dimension '{axis}'"


def _difference(ours: dict[str, Any], theirs: dict[str, Any]) -> str:
    """Return why two pieces cannot be one parameter, leaving their cells aside."""
    if ours["unit"] != theirs["unit"]:
        return f"has different units ('{ours['unit']}', not '{theirs['unit']}')"
    here, there = ours["axes"], theirs["axes"]
    if list(here) != list(there):
        return _axis_differs(min(here.keys() ^ there.keys() or here))
    for axis in here:
        if here[axis]["units"] != there[axis]["units"]:
            return _axis_differs(axis)
    if (ours["calendar"] is None) != (theirs["calendar"] is None):
        return "has a time in only one of them or their names"
    if ours["calendar"] != theirs["calendar"]:
        return f"has a different calendar ({ours['calendar']}, not {theirs['calendar']})"
    if ours["grid_relative"] != theirs["grid_relative"]:
        return "follows the grid's axes in one, and east or north in the other"
    return ""


def _turned_like(mosaic: Mosaic, key: str) -> dict[str, list[Placing]]:
    """Return the placings of grids with the same cells, in the order of the one with this key."""
    leads = mosaic.placings[key]
    return {
        other: [Placing(0, own.own[lead.own]) for own, lead in zip(both, leads, strict=True)]
        for other, both in mosaic.placings.items()
    }


def _any_overlap(boxes: np.ndarray) -> bool:
    for number, box in enumerate(boxes[:-1]):
        later = boxes[number + 1 :]
        if ((later[..., 0] < box[:, 1]) & (box[:, 0] < later[..., 1])).all(axis=1).any():
            return True
    return False

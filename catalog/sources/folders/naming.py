"""What the names of a folder's files add to their contents: times, bands, members and levels."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from catalog.sampling import calendars
from catalog.sources import names
from catalog.sources.folders import grids
from catalog.sources.folders.members import Member
from catalog.sources.folders.pieces import Piece, some
from ogcapi.times import DAY

UNNAMED = re.compile(r"band_?(\d+)", re.IGNORECASE)
"""What a band with no description is called."""
BAND = re.compile(r"(?<=[-_./])(B\d\d?A?(?:_VCID_\d)?|AOT|SCL|TCI|WVP)(_\d\dm)?(?=[-_.])")
"""The bands of Landsat and Sentinel-2."""
NO_BAND = re.compile(r"(v(er(sion)?)?|rev|copy)?[_\d]*|old|new|final|prelim\w*|backup", re.I)
"""Words that tell versions of one thing apart, and not different things."""
NAMED_AXES: dict[str, tuple[re.Pattern[str], str, dict[str, str]]] = {
    "member": (
        re.compile(r"(?i)(?<![a-z])(?:(r\d+i\d+p\d+(?:f\d+)?)|(?:mem(?:ber)?|mbr|ens)[-_]?(\d+))"),
        "",
        {"standard_name": "realization"},
    ),
    "pressure": (
        re.compile(r"(?i)(?<!\d)(\d+)[-_]?(?:hPa|mb)(?![a-z])"),
        "hPa",
        {"standard_name": "air_pressure", "positive": "down"},
    ),
}
"""How a name gives each axis's value, its units, and what else describes it."""


def _micros(time: datetime) -> int:
    return (time - datetime(1970, 1, 1)) // timedelta(microseconds=1)


def dated(pieces: Sequence[Piece], pattern: str, warnings: list[str]) -> list[Piece]:
    """Give a file with no time of its own the one in its name."""
    members = [member for member in dict.fromkeys(p.member for p in pieces) if not member.timed]
    period = "" if pattern else _period_of(members, warnings)
    times = {member: names.time_in(member.name, pattern, period) for member in members}
    for_bands = any("time_pattern" in piece.member.options for piece in pieces[:1])
    if pattern and not for_bands and not any(times.values()):
        reason = "it matches no file's name" if members else "the files have times of their own"
        warnings.append(f"--time-pattern was ignored: {reason}.")
    if unused := [m.name for m, time in times.items() if not time and names.has_date(m.name)]:
        warnings += names.unused_date(unused[0])
    further = (m.name for m, time in times.items() if time and names.has_further_date(m.name))
    if not pattern and (example := next(further, "")):
        warnings.append(
            f"Names such as '{example}' hold several dates, and the first is taken as the time. "
            "To take another, give --time-pattern with the text that comes before it."
        )
    return [_at(piece, times.get(piece.member)) for piece in pieces]


def _at(piece: Piece, time: names.NamedTime | None) -> Piece:
    if time is None:
        return piece
    start = _micros(time.start)
    bounds = [[start, _micros(time.end)]] if time.end else None
    return piece.given(times=[start], bounds=bounds, calendar=calendars.GREGORIAN)


def _period_of(members: Sequence[Member], warnings: list[str]) -> str:
    """Return the code for what a lone digit after the month counts, if the names show that."""
    counted = {m: found for m in members if (found := names.month_and_count(m.name))}
    # Numbered tiles count nothing.
    if not counted or len({tuple(member.summary["grids"]) for member in counted}) > 1:
        return ""
    highest = max(count for _, count in counted.values())
    last_month = max(month for month, _ in counted.values())
    ended = {count for month, count in counted.values() if month < last_month}
    paths = " ".join(member.label for member in counted).lower()
    if highest > 6:
        period, what = "%e", "days"
    elif highest > 3 or "pentad" in paths:
        period, what = "%P", "pentads"
    elif 3 in ended or "dekad" in paths:
        period, what = "%K", "dekads"
    else:
        if len(set(counted.values())) == len({month for month, _ in counted.values()}):
            warnings.append(
                f"The number after the month in '{next(iter(counted)).name}' was ignored. If it "
                "counts pentads or dekads, give --time-pattern with %P or %K."
            )
        return ""
    warnings.append(
        f"The number after the month in names such as '{next(iter(counted)).name}' is taken to "
        f"count {what}. If it does not, give --time-pattern."
    )
    return period


def without_false_dates(pieces: list[Piece], warnings: list[str]) -> list[Piece]:
    """A lone `landmask_2010.tif` is no step of a series, and nor is the tile `dem_1990_5600`."""
    named = [piece for piece in pieces if piece.facts["times"] and not piece.member.timed]
    if not named or any(piece.member.timed for piece in pieces):
        return pieces
    tiles = {piece.facts["grid"]: piece.grid for piece in pieces}
    if len(tiles) < len(pieces):
        return pieces
    spans = [piece.facts["bounds"] or [[0, 0]] for piece in named]
    if len(named) == len(pieces) and any(end - start < 365 * DAY for [(start, end)] in spans):
        return pieces
    if len(pieces) > 1:
        mosaic = grids.mosaic_of(tiles)
        cells = sum(math.prod(grid["shape"]) for grid in tiles.values())
        # Scenes that lie on top of each other are a series, and tiles that lie side by side not.
        if mosaic is None and len(named) == len(pieces):
            return pieces
        if mosaic is not None and cells > 1.3 * math.prod(mosaic.shape):
            return pieces
    warnings += names.unused_date(named[0].member.name)
    return [piece.given(times=None, bounds=None, calendar=None) for piece in pieces]


def by_parameter(pieces: Sequence[Piece], warnings: list[str]) -> dict[str, list[Piece]]:
    """Group the pieces. Where each band has a file and no description, the file names it."""
    unnamed = [piece for piece in pieces if UNNAMED.fullmatch(piece.name)]
    labels = _band_labels({piece.member: piece for piece in unnamed})
    if labels:
        warnings.append(f"Bands are named after their files: {some(sorted(labels.values()))}.")
    found = defaultdict(list)
    for piece in pieces:
        name = piece.name
        if piece.member in labels and (number := UNNAMED.fullmatch(name)):
            name = labels[piece.member]
            if len(piece.member.summary["variables"]) > 1:
                name = f"{name}_{number[1]}"
        found[name].append(piece)
    return found


def _band_labels(pieces: dict[Member, Piece]) -> dict[Member, str]:
    """Return a name for each file's band, or nothing if they all hold one series."""
    scenes = defaultdict(list)
    for member, piece in pieces.items():
        place = grids.extent_of(piece.grid) or piece.facts["grid"]
        scenes[place, *(piece.facts["times"] or ())].append(member)
    shared = [members for members in scenes.values() if len(members) > 1]
    known = {m: "".join(found[-1]) for m in pieces if (found := BAND.findall(f"/{m.name}"))}
    differing = _differing_words(list(pieces), shared) if shared else {}
    # A grid square may be called B12 too, but then no two share a place.
    few_places = len({place for place, *_ in scenes}) < len(set(known.values()))
    if not shared and not few_places:
        return {}
    for labels in differing | known, differing:
        apart = all(len({labels.get(member) for member in own}) == len(own) for own in shared)
        if apart and len(labels) == len(pieces):
            return labels
    return {}


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?i)\.(tiff?|nc4?)$", "", name))


def _in_common(lists: list[list[str]]) -> int:
    """Return how many words they all begin with."""
    same = [len(set(words)) == 1 for words in zip(*lists, strict=False)]
    return [*same, False].index(False)


def _differing_words(members: list[Member], scenes: list[list[Member]]) -> dict[Member, str]:
    """Return what is left of each name without the words that one scene's files all have."""
    if any(names.AMBIGUOUS.search(m.name) or names.month_and_count(m.name) for m in members):
        return {}
    whole = {member: _words(member.name) for member in members}
    own = {member: _words(member.name.rpartition("/")[2]) for member in members}
    # The folders count only if they alone tell the files apart.
    apart = all(len({tuple(own[m]) for m in scene}) == len(scene) for scene in scenes)
    words = own if apart else whole
    before = min(_in_common([words[m] for m in scene]) for scene in scenes)
    after = min(_in_common([words[m][::-1] for m in scene]) for scene in scenes)
    labels = {}
    for member in members:
        stop = len(words[member]) - after
        label = words[member][before:stop]
        if before and len(label) == 1 and label[0].isdigit() and len(label[0]) < 3:
            label = words[member][before - 1 : stop]
        if not NO_BAND.fullmatch("_".join(label)):
            labels[member] = "_".join(label)
    return labels


def with_named_axes(pieces: Sequence[Piece]) -> list[Piece]:
    """Return the pieces with the members and levels that their names give, if those differ."""
    added: list[dict[str, Any]] = [{} for _ in pieces]
    for axis, (pattern, units, described) in NAMED_AXES.items():
        found = [match for piece in pieces if (match := pattern.search(piece.member.name))]
        texts = [match[match.lastindex or 0] for match in found]
        if len(found) < len(pieces) or len(set(texts)) < 2 or axis in pieces[0].facts["axes"]:
            continue
        numbers = all(map(str.isdigit, texts))
        for axes, text in zip(added, texts, strict=True):
            values = [int(text) if numbers else text]
            axes[axis] = {"values": values, "digest": text, "units": units, "from_name": described}
    if not added[0]:
        return []
    return [p.given(axes=axes | p.facts["axes"]) for p, axes in zip(pieces, added, strict=True)]

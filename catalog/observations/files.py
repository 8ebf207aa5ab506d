"""Which of a publisher's files hold stations. Importing this loads no parser."""

import re
import zlib
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from urllib.parse import urlsplit

from catalog.observations.features import find_features, is_moving
from catalog.observations.tables.headers import FIGURES, find_header
from catalog.observations.tables.names import usual_role
from catalog.observations.tables.options import TableOptions, is_table
from catalog.sources.folders.listing import Listing, is_folder, is_glob
from catalog.sources.kinds import sniff
from catalog.storage.finding import open_blob
from catalog.storage.paths import is_url
from ogcapi.errors import SourceError

HEAD = 1 << 16
DATE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d|\d\d?[./]\d\d?[./]\d{4}")
ARGO_NOTES = re.compile(r"\d{5,8}_(meta|tech)\.nc$")
"""The files about a float itself, which lie beside its profiles."""


def file_name(location: str) -> str:
    return Path(urlsplit(location).path if is_url(location) else location).name


def station_files(paths: Sequence[str], options: TableOptions) -> list[str]:
    """Return the files that hold stations. Grids may have tables beside them, and give none."""
    listing = Listing(paths)
    found = (file for file in listing.locations() if file != options.stations or file in paths)
    files = [file for file in found if not listing.leads_out(file)]
    arrays = (f for f in files if holds_arrays(f) and (f in paths or not ARGO_NOTES.search(f)))
    try:
        if first := next(arrays, None):
            if find_features(first, options.group) is None:
                return []
            named = [f for f in files if f in paths and not holds_arrays(f)]
            return [first, *arrays, *(f for f in named if _is_named_table(f, options))]
    except SourceError:
        return []  # the readers of grids say what is wrong, or leave that file out
    if not any(is_folder(path) or is_glob(path) for path in paths):
        # A table named beside others, or with a table's options, may hold anything.
        told = options.columns or options.separator
        return files if told or any(_is_named_table(f, options) for f in files) else []
    tables = [f for f in files if f in paths or _is_found_table(f, paths, options)]
    return tables or [file for file in files if is_table(file_name(file))]


def _is_named_table(location: str, options: TableOptions) -> bool:
    return is_table(file_name(location)) or holds_table(location, options, timed=False)


def _is_found_table(location: str, paths: Sequence[str], options: TableOptions) -> bool:
    """Whether a file in a folder or a glob is a table, and not a note or a list of stations."""
    name = file_name(location).lower()
    if is_table(name) and not (name.endswith(".txt") and any(map(is_folder, paths))):
        return True
    return holds_table(location, options, timed=True)


def holds_table(location: str, options: TableOptions, *, timed: bool) -> bool:
    """Whether a file begins as a table does: with a header that is understood, above figures."""
    try:
        stamp = open_blob(location).stamp
    except SourceError:
        return False
    return _holds_table(location, str(stamp), tuple(options.columns), bool(options.at), timed)


@lru_cache(maxsize=20_000)
def _holds_table(location: str, stamp: str, named: tuple[str, ...], at: bool, timed: bool) -> bool:
    """The answer is kept for each `stamp`, as a watched folder is listed every few seconds."""
    try:
        head = open_blob(location).head(HEAD)
        if head.startswith(b"\x1f\x8b"):
            head = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(head, HEAD)
    except (SourceError, zlib.error):
        return False
    if head.startswith(b"PAR1"):
        return True
    # Only ASCII matters here, so UTF-16 can lose its zeros.
    text = head.replace(b"\0", b"").decode("utf-8", "replace").lstrip("\ufeff\ufffd")
    if re.match(r"\s*[<{]|\s*\[\s*[{[]", text) or re.search(r"[\x01-\x08]", text):
        return False
    lines = [line for line in text.splitlines() if line.strip()]
    comments = sum(line.startswith("#") for line in lines)
    lines = lines[: comments + 200]
    for separator in ",", ";", "\t", "|", None:
        if separator and separator not in text:
            continue
        rows = [[cell.strip('" ') for cell in line.split(separator)] for line in lines]
        header = find_header(rows, named, spaced=separator is None)
        below = [row for row in rows[header.row + 1 : header.row + 8] if len(row) > 1]
        figures = [cell for row in below for cell in row if FIGURES.fullmatch(cell)]
        if not (header.fits and figures):
            continue
        roles = {hint[0] for cell in rows[header.row] if (hint := usual_role(cell[:200]))}
        dated = any(DATE.match(cell) for cell in figures)
        if roles & {"time", "date", "year"} or (dated and (header.known or at)):
            return True
        if not timed and (header.known > 1 or (header.known and at)):
            return True
    return False


def holds_tracks(paths: Sequence[str], options: TableOptions) -> bool:
    """Whether these are CF files of moving platforms."""
    files = station_files(paths, options)
    dataset = find_features(files[0], options.group) if files else None
    return dataset is not None and is_moving(dataset)


def holds_arrays(location: str) -> bool:
    """Whether a file is NetCDF, Zarr or the like, and so is not a table."""
    return not is_table(file_name(location)) and sniff(location) is not None


def skipped_notes(paths: Sequence[str], options: TableOptions) -> list[str]:
    """Tell the publisher which files of a folder or glob are not read."""
    used = {*station_files(paths, options), options.stations}
    names = [file_name(file) for file in Listing(paths).locations() if file not in used]
    if not names:
        return []
    listed = ", ".join(names[:10]) + (f" and {len(names) - 10:,} more" if len(names) > 10 else "")
    return [f"These files were skipped: {listed}. Name a file to have it read."]

"""Which of a publisher's files hold stations. Importing this loads no parser."""

from collections.abc import Sequence
from pathlib import Path
from urllib.parse import urlsplit

from catalog.observations.features import find_features
from catalog.observations.tables.options import TableOptions, is_table
from catalog.sources.folders.listing import Listing, is_folder, is_glob
from catalog.sources.kinds import sniff
from catalog.storage.paths import is_url
from ogcapi.errors import SourceError


def file_name(location: str) -> str:
    return Path(urlsplit(location).path if is_url(location) else location).name


def station_files(paths: Sequence[str], options: TableOptions) -> list[str]:
    """Those that hold stations; none if these are grids, which may have tables beside them."""
    listing = Listing(paths)
    found = (file for file in listing.locations() if file != options.stations or file in paths)
    files = [file for file in found if not listing.leads_out(file)]
    tables = [file for file in files if is_table(file_name(file))]
    arrays = (file for file in files if not is_table(file_name(file)) and sniff(file))
    try:
        if (first := next(arrays, None)) and find_features(first, options.group) is None:
            return []
    except SourceError:
        return []  # the readers of grids say what is wrong, or leave that file out
    if first:
        return [first, *arrays, *(file for file in tables if file in paths)]
    if any(map(is_folder, paths)):
        return [file for file in tables if not file.lower().endswith(".txt")] or tables
    # A table named beside others, or with a table's options, may have any ending.
    told = tables or options.columns or options.separator
    return files if told and not any(map(is_glob, paths)) else tables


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

"""What a file says about itself, in the attributes of CF and ACDD."""

import re
from contextlib import suppress
from datetime import datetime

import numpy as np

from catalog.sampling import calendars
from catalog.sampling.source import Metadata
from catalog.sources.cf.datasets import Dataset
from catalog.sources.cf.roles import Role, role_of
from catalog.sources.cf.times import decode_times
from ogcapi.times import parse_instant


def metadata_of(dataset: Dataset) -> Metadata:
    def first(*names: str) -> str:
        return next(filter(None, map(dataset.text, names)), "")

    keywords = (word.strip() for word in re.split(r"[,;\n]", dataset.text("keywords")))
    return Metadata(
        title=first("title"),
        description=first("summary", "description", "abstract", "comment"),
        keywords=tuple(dict.fromkeys(filter(None, keywords))),
        license=first("license", "licence"),
        attribution=first("attribution", "institution", "creator_name", "publisher_name"),
        reference_time=_reference_time(dataset),
    )


def _reference_time(dataset: Dataset) -> datetime | None:
    """When the forecast was made, if the whole file is one forecast."""
    for variable in dataset.variables.values():
        if len(variable.value_dims) <= 1 and role_of(variable) is Role.REFERENCE_TIME:
            with suppress(ValueError):
                micros, valid, calendar = decode_times(variable)
                if len(distinct := np.unique(micros[valid])) == 1:
                    return parse_instant(calendars.to_text(distinct, calendar)[0])[0].to_datetime()
    return None

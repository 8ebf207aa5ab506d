import re
from typing import Any

import numpy as np

from catalog.api.published import crs_id
from catalog.sampling.crs import CRS84, WEB_MERCATOR, Crs
from ogcapi import fields
from ogcapi.errors import check_limit
from ogcapi.fields import ListField
from ogcapi.serializers import ListSerializer, QuerySerializer

MOST_WORDS = 20


class SearchField(fields.TextField):
    repeatable = True

    def parse(self, text: str) -> Any:
        terms = [words for term in fields.parse_list(text) if (words := term.split())]
        check_limit(sum(map(len, terms)), MOST_WORDS, "search words", "Search for fewer.")
        return [[_stem(word[:300]) for word in words] for words in terms]


def _stem(word: str) -> str:
    """Cut off an English plural's ending. What is left also occurs in the word as it was given."""
    return re.sub(r"(?<=[a-z]{3})(ies|(?<=[xh])es|(?<!s)s)$", "", word, flags=re.IGNORECASE)


def x_first(bbox: tuple[float, ...], name: str, crs: Crs) -> tuple[float, float, float, float]:
    """Return a box that is in the axis order of the CRS called `name`, with x before y."""
    a, b, c, d = fields.flat(bbox)
    if crs_id(name) == "EPSG:4326" or crs.north_first:
        return b, a, d, c
    return a, b, c, d


class CollectionListSerializer(ListSerializer):
    """Its validated `bbox` is in degrees, whatever `bbox-crs` is."""

    bbox: Any = fields.CrsBboxField()
    bbox_crs = fields.BboxCrsField()
    q = SearchField(
        "Words that must all occur in a collection's id, title, description, keywords or "
        "parameters. Separate alternatives with commas.",
        "sea temperature",
    )

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if "bbox" in attrs:
            try:
                attrs["bbox"] = self.in_degrees(attrs["bbox"], attrs.get("bbox_crs", CRS84.id))
            except ValueError as error:
                self.refuse("bbox", str(error))
        return attrs

    def in_degrees(self, bbox: tuple[float, ...], name: str) -> tuple[float, ...]:
        """Return the box of longitudes and latitudes around a box in the CRS called `name`."""
        crs = self.find_crs(name)
        west, south, east, north = box = x_first(bbox, name, crs)
        if south > north or (west > east and not crs.period):
            raise ValueError("A low end is greater than its high end. Check the axis order.")
        if crs_id(name) == CRS84.id:
            return fields.check_degrees(box)
        if crs.geographic and (south < -90 or north > 90):
            raise ValueError("A latitude is from -90 to 90. Check the axis order.")
        if max(map(abs, box)) < 1e10 and np.isfinite(degrees := crs.lonlat_bounds(box)).all():
            return tuple(map(float, degrees))
        raise ValueError("These coordinates are not on the globe.")

    def find_crs(self, name: str) -> Crs:
        """Find a CRS that a visible collection offers. The name is never handed to PROJ."""
        wanted = crs_id(name)
        if wanted in (CRS84.id, "EPSG:4326"):
            return CRS84
        offered = {WEB_MERCATOR.id: WEB_MERCATOR}
        collections = self.context["view"].get_collections()
        for added, native in collections.values_list("crs", "extent__crs_id"):
            for code in (*added, native or ""):
                if code.startswith("EPSG:"):
                    offered[code] = Crs(code, code)
        if wanted not in offered:
            choices = ", ".join([CRS84.id, "EPSG:4326", *sorted(offered.keys() - {"EPSG:4326"})])
            self.refuse("bbox-crs", f"{fields.quoted(name)} is not one of {choices}.")
        return offered[wanted]


class CollectionSerializer(QuerySerializer):
    # A draft of EDR demands it here, without giving it a meaning.
    datetime = fields.DatetimeField()


class UnitsField(ListField):
    """The `units` of EDR and DGGS. `choose_units` checks them against the data."""

    def __init__(self) -> None:
        super().__init__(
            "Units to convert to, separated by commas. Each parameter takes the first that fits "
            "it, or the one that is given for it as `NAME:UNIT`.",
            "degC",
        )

"""The parameters of map tiles, pictures and legends."""

import math
import re
from typing import Any

from catalog.api.selection import AggregateField, Data, TimezoneField
from catalog.api.serializers import x_first
from catalog.computing.aggregation.steps import AREA, Step
from catalog.maps.canvas import extent_around
from catalog.maps.matrices import Extent
from catalog.maps.selection import LayerSerializer
from catalog.sampling.crs import CRS84, Crs
from ogcapi import fields
from ogcapi.conf import settings
from ogcapi.errors import check_limit
from ogcapi.palettes import PALETTES

LONGEST_SIDE = 16_383
"""WebP holds no more pixels than this along a side."""


class RangeField(fields.TextField):
    schema = {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2}

    def parse(self, text: str) -> tuple[float, float]:
        if text.count(",") != 1:
            raise ValueError("Give two numbers, separated by a comma.")
        low, high = map(fields.parse_number, text.split(","))
        if low >= high:
            raise ValueError("The first number must be less than the second.")
        if not 1e-300 < high - low < 1e300:
            raise ValueError("The numbers are too close together, or too far apart.")
        return low, high


class PaletteField(fields.ChoiceField):
    def __init__(self) -> None:
        help_text = "The colours. By default, those that suit the parameter."
        super().__init__(help_text, "viridis", choices=list(PALETTES))

    def parse(self, text: str) -> str:
        return super().parse("grey" if text.lower() == "gray" else text)


class ColourField(fields.TextField):
    def parse(self, text: str) -> tuple[int, ...]:
        from PIL import ImageColor

        if digits := re.fullmatch(r"(?:0x|#)?([0-9a-f]{6})", text.lower()):
            return tuple(bytes.fromhex(digits[1]))
        if text.lower() not in ImageColor.colormap:
            raise ValueError(f"{fields.quoted(text)} is neither 0xRRGGBB nor a colour of CSS.")
        return ImageColor.getrgb(text)[:3]


class SideField(fields.IntegerField):
    def __init__(self, help_text: str) -> None:
        super().__init__(help_text, "800", least=1)


class LegendSerializer(LayerSerializer):
    aggregate = AggregateField("time:max")
    timezone = TimezoneField()
    palette = PaletteField()
    range = RangeField(
        "The values at the two ends of the palette, in the units that are shown. By default they "
        "come from the parameter, and are the same for every tile and time.",
        "0,30",
    )

    def validate_aggregate(self, steps: tuple[Step, ...]) -> tuple[Step, ...]:
        if any(step.axis == AREA for step in steps):
            self.refuse("aggregate", "A step over the area leaves no map.")
        if len(steps[-1].methods) > 1:
            self.refuse("aggregate", "A map shows one method.")
        return steps


class TileSerializer(LegendSerializer):
    """Its validated `background` is the red, green, blue and alpha of the gaps."""

    transparent = fields.BooleanField(
        "Whether gaps are transparent. By default they are, unless `bgcolor` is given.", "false"
    )
    bgcolor = ColourField("The colour of gaps, as 0xRRGGBB or by its name in CSS.", "0xFFFFFF")

    def validate(self, attrs: Data) -> Data:
        attrs["background"] = (0, 0, 0, 0)
        if not attrs.get("transparent", "bgcolor" not in attrs):
            attrs["background"] = (*attrs.get("bgcolor", (255, 255, 255)), 255)
        return super().validate(attrs)


class MapSerializer(TileSerializer):
    """Its validated `crs` is a Crs, and `extent` is the `bbox` in that CRS, with x first."""

    bbox = fields.CrsBboxField()
    bbox_crs = fields.BboxCrsField()
    crs = fields.TextField("One of the collection's `crs`, to draw in. By default, CRS84.")
    width = SideField("In pixels. By default it follows from the height and the box's shape.")
    height = SideField("In pixels. By default it follows from the width and the box's shape.")

    def validate(self, attrs: Data) -> Data:
        attrs["crs"] = self.published.find_crs(attrs.get("crs"))
        if "bbox" in attrs:
            if len(attrs["bbox"]) == 6:
                self.refuse("bbox", "Give four numbers, and choose a level with z.")
            attrs["extent"] = self.get_extent(attrs["bbox"], attrs.get("bbox_crs"), attrs["crs"])
        return super().validate(attrs)

    def get_extent(self, bbox: Any, name: str | None, drawn: Crs) -> Extent:
        crs = self.published.find_crs(name, "bbox-crs")
        if name:
            bbox = x_first(bbox, name, crs)
        elif not drawn.geographic and (max(map(abs, bbox[1::2])) > 90 or abs(bbox[0]) > 3600):
            # These cannot be degrees. EDR and WMS give a box in the CRS of the answer.
            crs = drawn
        west, south, east, north = bbox
        if west > east and crs.period:
            east += crs.period * math.ceil((west - east) / crs.period)
        if not (west < east and south < north):
            self.refuse("bbox", "Each low end must be less than its high end.")
        if crs.geographic and (south > 90 or north < -90 or max(-south, north) > 270):
            self.refuse("bbox", "A latitude is from -90 to 90. Check the axis order.")
        if max(map(abs, (west, south, east, north))) > (3600 if crs.geographic else 4e8):
            self.refuse("bbox", f"The coordinates are far outside {crs.id}.")
        if crs == drawn:
            return west, south, east, north
        if crs != CRS84:
            west, south, east, north = crs.lonlat_bounds((west, south, east, north))
            east += 360 if west > east else 0
        extent = None
        if all(map(math.isfinite, (west, south, east, north))):
            extent = extent_around((west, max(south, -90), east, min(north, 90)), drawn)
        return extent or self.refuse("bbox", f"It is not a place that {drawn.id} can show.")


def check_size(width: int, height: int) -> None:
    longest = min(settings.MAX_RESOLUTION, LONGEST_SIDE)
    check_limit(width, longest, "pixels of width", "Lower the width.")
    check_limit(height, longest, "pixels of height", "Lower the height.")
    check_limit(width * height, settings.MAX_VALUES, "pixels", "Lower the width or the height.")

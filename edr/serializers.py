"""The parameters of each data query, and the shape that they describe."""

from collections.abc import Iterable, Iterator
from typing import Any, cast

import numpy as np

from catalog.api.selection import AggregateField, DataSelectionSerializer, NamesField, TimezoneField
from catalog.sampling.axes import LEVEL, TIME, Span
from catalog.sampling.buffers import MOST_NODES, Circles, Corridor
from catalog.sampling.crs import Crs
from catalog.sampling.shapes import Area, Box, Lines, Points
from catalog.sampling.targets import Target
from edr import fields, units
from edr.drafts import DraftCubeSerializer, DraftSerializer
from edr.geojson import Feature
from edr.wkt import Coords, polygons
from ogcapi import fields as common
from ogcapi.errors import InvalidParameter, check_limit
from ogcapi.serializers import ListSerializer

Data = dict[str, Any]
LINE = "LINESTRING(-5 50,5 45)"
ORDINATES = "Z is a level, and M a time in seconds since 1970."


class DataSerializer(DraftSerializer, DataSelectionSerializer):
    """Its validated data also has `targets`, which are its shapes, and `crs` is a Crs."""

    yielding = (*DataSelectionSerializer.yielding, "layout")

    crs = common.TextField("One of the collection's `crs`, for the geometry and the answer.")
    layout = common.ChoiceField(
        "`wide` gives a table one row for each place and time, with a column for each parameter "
        "and level, and puts the stations of a NetCDF file on one time axis.",
        "wide",
        choices=("long", "wide"),
    )
    aggregate = AggregateField()
    timezone = TimezoneField()
    limit = common.LimitField("Accepted and ignored, because data is not paged.")

    def validate(self, data: Data) -> Data:
        data["crs"] = self.published.find_crs(data.get("crs"))
        if isinstance(features := data.get("coords"), list):
            data["targets"] = self.get_targets(data, features)
            data["posted_ids"] = True
        else:
            data["targets"] = [Target(self.checked_shape(data))]
        return data

    def get_targets(self, data: Data, features: list[Feature]) -> list[Target]:
        return list(self.feature_targets(data, features))

    def feature_targets(self, data: Data, features: list[Feature]) -> Iterator[Target]:
        """Make a shape of each feature. All take the same other parameters."""
        given = dict(data)
        for id, label, coords in features:
            # Making a shape may change the levels, which must happen only once.
            data |= given | {"coords": coords}
            try:
                shape = self.checked_shape(data)
            except InvalidParameter as error:
                if error.parameter != "coords":
                    raise
                self.refuse("coords", f"Feature {common.quoted(id)}: {error.message}")
            yield Target(shape, (id,), (label,) if label else (), renames=isinstance(shape, Points))

    def checked_shape(self, data: Data) -> Any:
        if coords := data.get("coords"):
            self.check_range("coords", coords.x, coords.y, data["crs"])
        return self.get_shape(data)

    def get_shape(self, data: Data) -> Any:
        return None

    def check_range(self, name: str, x: np.ndarray, y: np.ndarray, crs: Crs) -> None:
        widest, tallest = np.abs(x).max(), np.abs(y).max()
        if crs.geographic and (tallest > 90 or widest > 3600):
            self.refuse(name, "Give longitudes first; a latitude is from -90 to 90.")
        if max(widest, tallest) > 4e8:
            self.refuse(name, f"The coordinates are far outside {crs.id}.")

    def on_the_globe(self, points: Any) -> Any:
        if not np.isfinite(points.lonlat).all():
            self.refuse("coords", f"A point is not a place that {points.crs.id} can show.")
        return points


def _select_levels(data: Data, coords: Coords, *, between: bool) -> None:
    """A region's Z ordinates choose its levels, unless `z` does."""
    if coords.z is not None:
        levels = np.unique(coords.z).tolist()
        spans = [Span(levels[0], levels[-1])] if between else [Span(z, z) for z in levels]
        data.setdefault("z", tuple(spans))


class PositionSerializer(DataSerializer):
    coords = fields.CoordsField("POINT", "POINT(5 45)", ORDINATES)

    def get_shape(self, data: Data) -> Points:
        coords = data["coords"]
        z, t = None if "z" in data else coords.z, None if "datetime" in data else coords.t
        return self.on_the_globe(Points(coords.x, coords.y, data["crs"], z, t))

    def get_targets(self, data: Data, features: list[Feature]) -> list[Target]:
        """Features that are all single points are read together."""
        if any(len(feature.coords.x) > 1 for feature in features):
            return super().get_targets(data, features)
        ids, labels, coords = zip(*features, strict=True)
        x, y = np.array([(own.x[0], own.y[0]) for own in coords]).T
        self.check_range("coords", x, y, data["crs"])
        points = self.on_the_globe(Points(x, y, data["crs"]))
        return [Target(points, ids, labels if any(labels) else (), separate=True, renames=True)]


class RegionSerializer(DataSerializer):
    def validate_coords(self, coords: Coords | list[Feature]) -> Coords | list[Feature]:
        if isinstance(coords, Coords) and coords.t is not None:
            self.refuse("coords", "This query takes its time from datetime, not from M.")
        return coords


class RadiusSerializer(RegionSerializer):
    coords = fields.CoordsField("POINT", "POINT(5 45)")
    within = fields.DistanceField("The radius.", "50", required=True)
    within_units = fields.DistanceUnitField("The radius's unit.", "km", required=True)

    def get_shape(self, data: Data) -> Circles:
        coords = data["coords"]
        _select_levels(data, coords, between=False)
        metres = min(data["within"] * data["within_units"], fields.CIRCUMFERENCE)
        return Circles(self.on_the_globe(Points(coords.x, coords.y, data["crs"])), metres)


class AreaSerializer(RegionSerializer):
    coords = fields.CoordsField("POLYGON", "POLYGON((-10 40,5 40,5 55,-10 40))")
    resolution_x = fields.ResolutionField("along x")
    resolution_y = fields.ResolutionField("along y")

    def get_shape(self, data: Data) -> Area:
        _select_levels(data, data["coords"], between=True)
        try:
            return Area(polygons(data["coords"]), data["crs"])
        except ValueError as error:
            self.refuse("coords", str(error))


class CubeSerializer(DraftCubeSerializer, DataSerializer):
    bbox = common.BboxField(required=True)
    resolution_x = fields.ResolutionField("along x")
    resolution_y = fields.ResolutionField("along y")
    resolution_z = fields.ResolutionField("along z")

    def get_shape(self, data: Data) -> Box:
        west, south, east, north = common.flat(bbox := data["bbox"])
        self.check_range("bbox", np.array([west, east]), np.array([south, north]), data["crs"])
        if west > east and not data["crs"].period:
            self.refuse("bbox", "In this CRS the west must not be greater than the east.")
        if len(bbox) == 6:
            data.setdefault("z", (Span(*sorted(bbox[2::3])),))
        return Box(west, south, east, north, data["crs"])


class TrajectorySerializer(DataSerializer):
    coords = fields.CoordsField("LINESTRING", LINE, ORDINATES)

    def get_shape(self, data: Data) -> Any:
        coords = data["coords"]
        for name, letter, ordinates in ("z", "Z", coords.z), ("datetime", "M", coords.t):
            if name in data and ordinates is not None:
                advice = f"Try coords={LINE} with {name}, or leave {name} out."
                self.refuse(name, f"It cannot be given with {letter} in coords. {advice}")
        lines = Lines(coords.x, coords.y, data["crs"], coords.z, coords.t, coords.starts)
        return self.on_the_globe(lines)


class CorridorSerializer(TrajectorySerializer):
    corridor_width = fields.DistanceField("The whole width.", "100", required=True)
    width_units = fields.DistanceUnitField("The width's unit.", "km", required=True)
    corridor_height = fields.DistanceField("The whole height, about Z or `z`.", "100")
    height_units = common.TextField("One of the query's `height_units`.")
    resolution_x = fields.ResolutionField("across the width")
    resolution_y = fields.ResolutionField("along the line")
    resolution_z = fields.ResolutionField("over the height")

    def get_shape(self, data: Data) -> Corridor:
        lines, height = super().get_shape(data), self.get_height(data)
        if height and "z" in data:
            data["z"] = tuple(
                Span(*(None if end is None else end + side * height / 2 for end, side in ends))
                for ends in (zip(span, (-1, 1), strict=True) for span in data["z"])
            )
        width = min(data["corridor_width"] * data["width_units"], fields.CIRCUMFERENCE)
        return Corridor(lines, width, None if lines.z is None else height)

    def get_targets(self, data: Data, features: list[Feature]) -> list[Target]:
        targets, nodes = [], 0
        for target in self.feature_targets(data, features):
            targets.append(target)
            nodes += len(cast(Corridor, target.shape).nodes)
            check_limit(nodes, 10 * MOST_NODES, "points along lines", "Send fewer features.")
        return targets

    def get_height(self, data: Data) -> float | None:
        """In the units of the vertical axis."""
        if not data.keys() & {"corridor_height", "height_units"}:
            return None
        axis = self.published.source.axes.get(LEVEL)
        sizes = units.height_units(None if axis is None else axis.units)
        if (unit := units.symbol(data.get("height_units", ""))) not in sizes:
            advice = f"Try height-units={next(iter(sizes))}"
            self.refuse("height-units", f"Give one of {', '.join(sizes)}. {advice}")
        return data["corridor_height"] * sizes[unit] if "corridor_height" in data else None


class FeatureSerializer(DraftSerializer):
    # QGIS sends it to every route.
    crs = common.TextField("Checked against the collection's `crs`. GeoJSON is always in CRS84.")

    def validate_crs(self, text: str) -> Crs:
        return self.context["published"].find_crs(text)


class ItemSerializer(FeatureSerializer):
    """QGIS asks for an item with whatever its user has selected for a data query."""

    others = "Each id in `extent.custom` is accepted and ignored."

    parameter_name = NamesField("Accepted and ignored.")
    datetime = common.TextField("Accepted and ignored.")
    z = common.TextField("Accepted and ignored.")

    def validate_other(self, name: str, text: str, further: Iterable[str] = ()) -> Any:
        extent = self.context["published"].extent
        known = extent and name != TIME and name in extent.axes
        return text if known else super().validate_other(name, text)


class FeatureListSerializer(FeatureSerializer, ListSerializer):
    parameter_name = NamesField(
        "Keys of `parameter_names`. Only locations that have one are listed."
    )


QUERIES: dict[str, type[DataSerializer]] = {
    "position": PositionSerializer,
    "radius": RadiusSerializer,
    "area": AreaSerializer,
    "cube": CubeSerializer,
    "trajectory": TrajectorySerializer,
    "corridor": CorridorSerializer,
    "locations": DataSerializer,
}
"""The serializer of each type of data query."""

"""The parameters of the DGGS routes. What only the data can judge is checked in `selection`."""

from typing import Any

from catalog.api.published import crs_id
from catalog.api.serializers import UnitsField
from catalog.computing.filters import LANGUAGES
from dggs import encodings
from dggs.fields import DepthField, NumberField, SubsetField
from ogcapi import fields
from ogcapi.serializers import PageSerializer, QuerySerializer

PROFILES = list(dict.fromkeys(name for writer in encodings.DATA for name in writer.profiles))
GEOMETRY = "What a GeoJSON feature shows of its zone."
GEOMETRIES = ("zone-region", "zone-centroid", "none")


class OriginSerializer(QuerySerializer):
    collections = fields.ListField("At the root only: the collections to use; by default all.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if "collections" in attrs and self.context["view"].collection:
            self.refuse("collections", "It applies only to the routes at the root.")
        return attrs


class SelectionSerializer(OriginSerializer):
    datetime = fields.DatetimeField()
    subset = SubsetField(
        "`axis(value)` or `axis(low:high)`, where `*` is an open end. The axes are `time`, `z`, "
        "any further dimension and, in a zone query, `Lat` and `Lon` (`E` and `N` if projected).",
        'time("2021-03-02"),z(500:850)',
    )
    properties = fields.ListField(
        "The fields to use, in this order. A GeoJSON or GeoTIFF zone list gets their means."
    )
    exclude_properties = fields.ListField("The fields to leave out.")
    units = UnitsField()

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if attrs.keys() >= {"properties", "exclude_properties"}:
            self.refuse("exclude-properties", "Give either this or properties.")
        return super().validate(attrs)


class FilterSerializer(SelectionSerializer):
    filter = fields.TextField(
        "A CQL2 condition on the fields that `queryables` lists.", "temp > 273.15"
    )
    filter_lang = fields.ChoiceField("The language of `filter`.", choices=LANGUAGES)
    geometry = fields.ChoiceField(GEOMETRY, choices=GEOMETRIES)
    profile = fields.ChoiceField("The variant of the format.", choices=PROFILES)
    crs = fields.TextField("The CRS of the answer, which can only be CRS84.", "CRS84")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if crs_id(attrs.get("crs", "CRS84")) not in ("CRS84", "EPSG:4326"):
            self.refuse("crs", "Zones are given in longitude and latitude only.")
        encoding = self.context["view"].encoding
        offered = getattr(encoding, "profiles", ())
        if "profile" in attrs and attrs["profile"] not in offered:
            choices = f"the profiles {', '.join(offered)}" if offered else "no profiles"
            self.refuse("profile", f"{encoding.format} has {choices}.")
        return super().validate({"profile": offered[0] if offered else ""} | attrs)


class ZoneDataSerializer(FilterSerializer):
    zone_depth = DepthField(
        "How many levels below the zone to give values at: a depth, a range or a list. "
        "0 is the zone itself. The default is the `defaultDepth` in the grid's description.",
        "1-3",
    )
    values_scale = NumberField("For PNG: what values are multiplied by.", "100")
    values_offset = NumberField("For PNG: what is then added to them.", "0")


class ZoneListSerializer(FilterSerializer, PageSerializer):
    zone_level = fields.IntegerField(
        "The level of the zones. By default the finest whose list fits on the largest page.", "3"
    )
    compact_zones = fields.BooleanField(
        "Whether a zone stands in for its sub-zones when all are listed; by default it does.",
        "false",
    )
    parent_zone = fields.TextField("Only this zone and its sub-zones.")
    after = fields.TextField("Resume after this zone, as `next` links do.")
    bbox = fields.CrsBboxField()
    bbox_crs = fields.BboxCrsField()
    subset_crs = fields.TextField(
        "The CRS of the spatial axes in `subset`, if it has any.", "[EPSG:3857]"
    )

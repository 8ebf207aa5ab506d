from typing import Any

import numpy as np
import shapely
from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from shapely.geometry import shape

from catalog.models.base import Curated, Located
from catalog.models.collections import Collection
from catalog.sampling.bounds import Bounds


def validate_geometry(value: Any) -> None:
    try:
        geometry = shape(value) if value["type"] in ("Point", "Polygon", "MultiPolygon") else None
    except (LookupError, TypeError, ValueError, shapely.errors.ShapelyError):
        geometry = None
    if geometry is None or geometry.is_empty:
        raise ValidationError(_("Give a GeoJSON Point, Polygon or MultiPolygon."), code="invalid")
    if not (np.abs(shapely.get_coordinates(geometry)) <= [540, 90]).all():
        raise ValidationError(_("Coordinates are longitude, then latitude, in degrees."))
    if not geometry.is_valid:
        reason = shapely.is_valid_reason(geometry)
        raise ValidationError(_("The polygon is not valid: %(why)s."), params={"why": reason})


class Location(Curated, Located):
    """A station, or a place that a curator has named."""

    collection = models.ForeignKey(Collection, models.CASCADE, related_name="locations")
    identifier = models.CharField(_("id"), max_length=300)
    label = models.CharField(_("label"), max_length=300, blank=True)
    geometry = models.JSONField(_("geometry"), validators=[validate_geometry])
    properties = models.JSONField(_("properties"), default=dict, blank=True)
    station = models.BooleanField(_("station"), default=False, editable=False)
    parameter_names = models.JSONField(default=list, blank=True, editable=False)
    """Those that a station has values of. Empty stands for all."""

    class Meta(Located.Meta):
        verbose_name = _("location")
        verbose_name_plural = _("locations")
        ordering = ["collection_id", "identifier"]
        indexes = [models.Index(name="ogcapi_location_box", fields=["collection", "south", "west"])]
        constraints = [
            *Located.Meta.constraints,
            models.UniqueConstraint(name="ogcapi_location_id", fields=["collection", "identifier"]),
            models.CheckConstraint(name="ogcapi_location_named", condition=~Q(identifier="")),
        ]

    def __str__(self) -> str:
        return self.label or self.identifier

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.measure()
        super().save(*args, **kwargs)

    @property
    def shape(self) -> shapely.Geometry:
        return shape(self.geometry)

    def move_to(self, lon: float, lat: float) -> "Location":
        self.geometry = {"type": "Point", "coordinates": [lon, lat]}
        west = -180.0 if lon == 180 else lon
        return self.place(Bounds(west, lat, west, lat))

    def measure(self) -> "Location":
        """Set the bounds from the geometry, as `bulk_create` needs."""
        return self.place(Bounds.around(*shapely.bounds(shapely.get_parts(self.shape)).T))

"""GeoJSON Points as a sheet, in which each feature's properties are a row."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from catalog.observations.tables.batches import BadRowError
from catalog.observations.tables.names import fold, tidy, usual_role
from catalog.observations.tables.options import TableOptions
from catalog.observations.tables.sheets import Chunk, Sheet
from ogcapi.conf import settings
from ogcapi.errors import SourceError, check_limit

POSITION = ("longitude", "latitude")
ARRAYS = (list, tuple)


class FeatureSheet(Sheet):
    line_word = "feature"
    may_have_units = False

    def __init__(self, name: str, document: Mapping[str, Any], options: TableOptions) -> None:
        """Afterwards `options` holds those with which to read it."""
        super().__init__(Path(name), replace(options, decimal=".", crs=_crs(document, options)))
        features = [document] if document.get("type") == "Feature" else document.get("features")
        if not isinstance(features, ARRAYS):
            raise SourceError(f"{name} is not a GeoJSON Feature or FeatureCollection.")
        if not features:
            raise SourceError(f"{name} has no features.")
        self.rows = [self._properties(n, feature) for n, feature in enumerate(features, 1)]
        self._add_ids(features)
        if any(feature.get("geometry") is not None for feature in features):
            self._add_positions(features)
        self.keys = list(dict.fromkeys(key for row in self.rows for key in row))
        self.header = list(map(tidy, self.keys))
        cells = len(self.keys) * len(self.rows)
        check_limit(cells, settings.MAX_VALUES, "cells", "Send it in several pushes.")

    def _bad(self, number: int, problem: str) -> BadRowError:
        return BadRowError(f"{self.path.name}, feature {number}{problem}.")

    def _properties(self, number: int, feature: Any) -> dict[str, Any]:
        if not (isinstance(feature, Mapping) and isinstance(feature.get("properties"), Mapping)):
            raise self._bad(number, ": it is not a Feature with properties")
        for key, value in feature["properties"].items():
            if isinstance(value, dict | list):
                raise self._bad(number, f', column "{tidy(key)[:60]}": give a number or a string')
        return dict(feature["properties"])

    def _add_ids(self, features: Any) -> None:
        """A feature's own id names its station, unless a property does."""
        for key in {key for row in self.rows for key in row}:
            usual = (usual_role(tidy(key)) or ("",))[0]
            if self.options.columns.get(key, usual) == "station":
                return
        for row, feature in zip(self.rows, features, strict=True):
            if isinstance(feature.get("id"), str | int | float):
                row.setdefault("id", feature["id"])

    def _add_positions(self, features: Any) -> None:
        """The geometry places a row, whatever the properties and the options say."""
        for number, (row, feature) in enumerate(zip(self.rows, features, strict=True), 1):
            geometry = feature.get("geometry")
            is_point = isinstance(geometry, Mapping) and geometry.get("type") == "Point"
            position = geometry.get("coordinates") if is_point else None
            if not (isinstance(position, ARRAYS) and len(position) >= 2):
                raise self._bad(number, ": its geometry is not a Point")
            row.update(zip(POSITION, position, strict=False))
            if len(position) > 2 and not self.notes:
                self.notes.append("A Point's height was ignored. Give a level as a property.")
        roles = {
            header: "ignore" if role in (*POSITION, "geometry") else role
            for header, role in self.options.columns.items()
            if fold(header) not in POSITION
        }
        roles |= {name: name for name in POSITION}
        self.options = replace(self.options, columns=roles, stations="", at="")

    def chunks(self) -> Iterator[Chunk]:
        columns, absent = [], {}
        for index, key in enumerate(self.keys):
            cells = [row.get(key) for row in self.rows]
            columns.append(np.array([_text(cell) for cell in cells], object))
            if None in cells:
                absent[index] = np.array([key not in row for row in self.rows])
        yield Chunk(np.arange(len(self.rows)) + 1, columns, 1.0, absent=absent)


def _text(cell: Any) -> str:
    return cell if isinstance(cell, str) else tidy(cell)


def _crs(document: Mapping[str, Any], options: TableOptions) -> str:
    """Return the CRS of the options. A document that names another of its own is refused."""
    named = str(document.get("crs") or "CRS84")
    if not (options.crs or "CRS84" in named or "4326" in named):
        raise SourceError("GeoJSON must be in longitude and latitude, or have --crs EPSG:CODE.")
    return options.crs

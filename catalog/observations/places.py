"""Places from a table or a file of features: stations to join to, or named places."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from django.core.exceptions import ValidationError
from shapely.geometry import shape

from catalog.models import Location
from catalog.models.locations import validate_geometry
from catalog.observations.layers import holds_layers, read_layer
from catalog.observations.tables.batches import LONGEST_ID, BadRows, Station, to_lonlat
from catalog.observations.tables.cells import Cells, geometries
from catalog.observations.tables.names import tidy, usual_role
from catalog.observations.tables.numbers import texts
from catalog.observations.tables.options import TableOptions
from ogcapi.errors import SourceError


def read_places(path: Path, options: TableOptions) -> tuple[dict[str, Location], list[str]]:
    """Unsaved locations by id, and remarks."""
    bad, notes = BadRows(options.skip_bad_rows), list[str]()
    read = _rows
    if holds_layers(path):
        read = _layer
    elif path.suffix.lower() in (".geojson", ".json"):
        read = _geojson
    found: dict[str, Location] = {}
    for where, location in read(path, options, bad, notes):
        id = location.identifier
        try:
            if not 0 < len(id) <= LONGEST_ID:
                raise ValidationError(f"Give it an id or name of at most {LONGEST_ID} characters.")
            validate_geometry(location.geometry)
            if id in found and found[id].geometry != location.geometry:
                raise ValidationError(f'The id "{id}" is already that of another place.')
        except ValidationError as error:
            bad.add(f"{path.name}, {where}: {error.messages[0]}")
        else:
            location.label = location.label[:LONGEST_ID]
            found[id] = location.measure()
    if not found:
        raise SourceError(" ".join([f"{path.name} holds no places.", *bad.examples[:1]]))
    return found, notes + bad.notes


def _rows(
    path: Path, options: TableOptions, bad: BadRows, notes: list[str]
) -> Iterator[tuple[str, Location]]:
    cells = Cells(path, options, strict=not options.stations)
    cells.bad_rows, columns = bad, cells.columns
    notes += cells.sheet.notes
    if not columns.placed or not (station := columns.get("station", "name")):
        role = "station" if columns.placed else "longitude"
        raise SourceError(
            f"{path.name} needs ids or names, and a longitude and latitude or a geometry. "
            f'Name a column with --column "HEADER={role}". It has: {columns.listed}.'
        )
    name, outline = columns.get("name"), columns.get("geometry")
    used = columns.having("station", "name", "longitude", "latitude", "geometry")
    extra = [c for c in columns if c not in used and not (c.chosen and c.role == "ignore")]
    for chunk in cells.chunks():
        faults = cells.faults(chunk)
        codes, ids = texts(chunk.columns[station.index])
        faults.add((ids == "")[codes], station, "")
        if outline and not (columns.get("longitude") and columns.get("latitude")):
            index, shapes = geometries(chunk.columns[outline.index])
            shapes = _in_degrees(shapes, options.crs or cells.sheet.dialect.get("crs", ""))[index]
            faults.add(shapely.is_missing(shapes), outline, "is not WKT or WKB")
        else:
            shapes = shapely.points(*np.nan_to_num(cells.coordinates(faults)))
        for row in cells.good_rows(faults).tolist():
            location = Location(
                identifier=ids[codes[row]],
                label=tidy(chunk.columns[name.index][row]) if name else "",
                geometry=json.loads(shapely.to_geojson(shapes[row])),
                properties=cells.properties(chunk, row, extra),
            )
            yield f"{cells.sheet.line_word} {chunk.lines[row]}", location


def _in_degrees(shapes: Any, crs: str) -> Any:
    return shapely.transform(shapes, lambda xy: np.column_stack(to_lonlat(xy[:, 0], xy[:, 1], crs)))


def _layer(
    path: Path, options: TableOptions, bad: BadRows, notes: list[str]
) -> Iterator[tuple[str, Location]]:
    layer = read_layer(path, options)
    notes += layer.notes
    fields = dict.fromkeys(layer.fields)
    for header in options.columns:
        if header not in fields and not options.stations:
            raise SourceError(f'{path.name} has no field "{header}". It has: {", ".join(fields)}.')
    if not (_key(fields, "station", options) or _key(fields, "name", options)):
        raise SourceError(
            f'{path.name} needs ids or names. Name their field with --column "HEADER=station". '
            f"It has: {', '.join(fields)}."
        )
    return _locations(path.name, layer.features, options.crs or layer.crs, options, bad)


def _geojson(
    path: Path, options: TableOptions, bad: BadRows, notes: list[str]
) -> Iterator[tuple[str, Location]]:
    try:
        text = path.read_bytes()
        document = json.loads(
            text.decode(options.encoding) if options.encoding else text, parse_constant=_nothing
        )
        features = [document] if document["type"] == "Feature" else list(document["features"])
        # RFC 7946 dropped this member, but GDAL still writes it for a projected layer.
        crs = options.crs or (document.get("crs") or {}).get("properties", {}).get("name", "")
    except OSError as error:
        raise SourceError(f"{path} cannot be read: {error.strerror}.") from error
    except ValueError as error:
        raise SourceError(f"{path.name} is not JSON: {error}.") from error
    except (LookupError, TypeError, AttributeError, RecursionError):
        raise SourceError(f"{path.name} is not a GeoJSON Feature or FeatureCollection.") from None
    return _locations(path.name, features, str(crs), options, bad)


def _locations(
    file: str, features: list[Any], crs: str, options: TableOptions, bad: BadRows
) -> Iterator[tuple[str, Location]]:
    for number, feature in enumerate(features, 1):
        try:
            properties = _storable(dict(feature.get("properties") or {}))
            outline = shape(feature["geometry"])
        except (LookupError, TypeError, ValueError, AttributeError, shapely.errors.ShapelyError):
            bad.add(f"{file}, feature {number}: it has no valid geometry.")
            continue
        if outline.geom_type == "MultiPoint" and len(outline.geoms) == 1:
            outline = outline.geoms[0]
        keys = {role: _key(properties, role, options) for role in ("station", "name")}
        chosen = keys["station"] in options.columns
        own, label = (tidy(properties.get(keys[role])) for role in keys)
        id = (own if chosen else tidy(feature.get("id"))) or own or label
        location = Location(
            identifier=id,
            label=label,
            geometry=json.loads(shapely.to_geojson(_in_degrees(outline, crs))),
            properties={key: value for key, value in properties.items() if key != keys["name"]},
        )
        yield f"feature {number}", location


def _nothing(constant: str) -> None:
    """For NaN and Infinity, which a database's JSON cannot hold."""


def _storable(value: Any) -> Any:
    if isinstance(value, dict):
        return {_storable(key): _storable(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_storable, value))
    if isinstance(value, str):
        return value.replace("\0", "").encode(errors="replace").decode()
    return None if isinstance(value, float) and not np.isfinite(value) else value


def _key(properties: dict[str, Any], role: str, options: TableOptions) -> str:
    """The property that has a role."""
    chosen = [key for key, given in options.columns.items() if given == role and key in properties]
    usual = [(found[1], key) for key in properties if role in (found := usual_role(key) or ("", 0))]
    return chosen[0] if chosen else min(usual, default=(0, ""))[1]


def listed_stations(options: TableOptions) -> tuple[dict[str, Station], list[str]]:
    """Those of --stations. Its layout is detected afresh, as it may come from elsewhere."""
    if not options.stations:
        return {}, []
    own = replace(options, separator="", decimal="", sheet="")
    found, notes = read_places(Path(options.stations), own)
    places = {}
    for id, location in found.items():
        point = location.shape.representative_point()
        places[id] = Station(id, point.x, point.y, location.label, location.properties)
    return places, notes

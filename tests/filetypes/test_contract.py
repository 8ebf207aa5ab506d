"""Every query, in every format, on every kind of source and layout, against brute force."""

import json

import h3
import numpy as np
import pyproj
import pytest
import shapely
from django.core.management import call_command

from dggs.encodings import DATA, LISTS
from tests.filetypes.decoders import rows_of
from tests.filetypes.kinds import KINDS, STEP

GEOD = pyproj.Geod(ellps="WGS84")
ASIDE = 1 / 9
"""Of a cell, east and north: how far from the centres points are asked for."""
QUICK = ("rotated pole", "curvilinear", "folder of GRIB")
"""One of each layout. Together, the others take too long for `make test`."""


class Case:
    """A published source, and what its writer knows about it."""

    def __init__(self, api, known, stations):
        self.api, self.stations = api, stations
        self.steps = STEP * np.arange(known.steps)
        self.middle, self.lat = known.middle, np.ravel(known.lat)
        self.x = (np.ravel(known.lon)[self.middle] + 180) % 360 - 180
        self.y = self.lat[self.middle]
        self.lon = (np.ravel(known.lon) - self.x + 180) % 360 - 180 + self.x
        self.size = np.sort(self.distances(self.x, self.y))[3]
        self.dy = self.size / 111_000
        self.dx = self.dy / np.cos(np.radians(self.y))
        self.collection = self.get("").json()
        (self.name,) = self.collection["parameter_names"]

    def get(self, path, **query):
        query = {name.replace("_", "-"): value for name, value in query.items()}
        response = self.api.get(f"/collections/data{path}", query)
        assert response.status_code == 200, (path, query, response.getvalue())
        return response

    def distances(self, lon, lat):
        return GEOD.inv(*np.broadcast_arrays(lon, lat, self.lon, self.lat))[2]

    def nearest(self, lon, lat):
        return [self.distances(*place).argmin() for place in zip(lon, lat, strict=True)]

    def around(self, *offsets):
        """Places, counted in cells from the middle."""
        return np.array(offsets) * (self.dx, self.dy) + (self.x, self.y)

    def inside(self, shape):
        return np.flatnonzero(shapely.intersects_xy(shape, self.lon, self.lat))


def queries(case):
    """Each query's path and parameters, and the cells that it must give."""
    near = np.argsort(case.distances(case.x, case.y))[[12, 0, 5]]
    points = (
        np.column_stack([case.lon[near], case.lat[near]]) + np.array([case.dx, case.dy]) * ASIDE
    )
    yield "position", {"coords": shapely.MultiPoint(points).wkt}, near
    yield "trajectory", {"coords": shapely.LineString(points).wkt}, near

    triangle = shapely.Polygon(case.around((-2.3, -1.7), (2.4, -1.3), (0.3, 2.6)))
    yield "area", {"coords": triangle.wkt}, case.inside(triangle)
    box = case.around((-1.6, -1.4), (2.3, 1.7)).ravel()
    bbox = [(box[0] + 180) % 360 - 180, box[1], (box[2] + 180) % 360 - 180, box[3]]
    yield "cube", {"bbox": ",".join(map(str, bbox))}, case.inside(shapely.box(*box))

    def widest_gap(distances):
        """A reach of about two cells that leaves no centre in doubt."""
        ordered = np.sort(distances)
        gaps = np.diff(ordered) * ((ordered[1:] > 1.5 * case.size) & (ordered[1:] < 3 * case.size))
        return ordered[gaps.argmax() :][:2].mean(), np.argsort(distances)[: gaps.argmax() + 1]

    reach, cells = widest_gap(case.distances(case.x, case.y))
    circle = {"coords": f"POINT({case.x} {case.y})", "within": reach, "within-units": "m"}
    yield "radius", circle, cells
    line = case.around((-0.7, -0.4), (0.8, 0.3))
    reach, cells = widest_gap(np.min([case.distances(*p) for p in np.linspace(*line, 30)], axis=0))
    strip = {"coords": shapely.LineString(line).wkt, "corridor-width": 2 * reach}
    yield "corridor", strip | {"width-units": "m"}, cells
    yield f"locations/{f's{case.middle}' if case.stations else 'here'}", {}, [case.middle]


def check_edr(case):
    asked = set()
    for path, query, cells in queries(case):
        asked.add(kind := path.partition("/")[0])
        expected = sorted(np.add.outer(case.steps, cells).ravel())
        for format in case.collection["data_queries"][kind]["link"]["variables"]["output_formats"]:
            body = case.get(f"/{path}", f=format, **query).getvalue()
            if format == "html":
                assert str(expected[-1]) in body.decode().partition("<tbody")[2].replace(",", "")
                continue
            lon, lat, values = rows_of(format, body, case.name).T
            found = values.astype(int) % STEP
            if kind == "trajectory":
                # It is reported at its own vertices, and not at the cells' centres.
                lon, lat = lon - case.dx * ASIDE, lat - case.dy * ASIDE
            apart = GEOD.inv(lon, lat, case.lon[found], case.lat[found])[2] / case.size
            if format == "GeoTIFF":
                # Cells that are not in rows and columns are resampled: a pixel takes its nearest.
                least = [case.distances(*place).min() for place in zip(lon, lat, strict=True)]
                assert apart == pytest.approx(least / case.size, abs=0.02), path
                assert set(case.middle + case.steps) < set(values), path
            else:
                assert sorted(values) == expected, (path, format)
                assert apart.max() < 0.01, (path, format)
    # A forecast is a run with an id of its own from the first one on.
    runs = {"instances"} if case.get("/instances/latest").json()["id"] != "default" else set()
    assert asked | runs | {"items"} == set(case.collection["data_queries"])
    assert len(case.get("/items").json()["features"]) == (len(case.lon) if case.stations else 1)


def zone_values(case, grid, zone):
    return case.get(f"/dggs/{grid}/zones/{zone}/data", zone_depth=0).json()["values"][case.name][0][
        "data"
    ]


def check_dggs(case):
    dot = ",".join(map(str, case.around((-1e-4, -1e-4), (1e-4, 1e-4)).ravel()))
    for grid in (entry["id"] for entry in case.get("/dggs").json()["dggrs"]):
        zones = case.get(f"/dggs/{grid}/zones", bbox=dot, limit=1).json()["zones"]
        assert zone_values(case, grid, zones[0]) == list(case.middle + case.steps), grid

    level = next(n for n in range(16) if h3.average_hexagon_edge_length(n, "m") < 3 * case.size)
    zone = h3.latlng_to_cell(case.y, case.x, level)
    listed = case.get("/dggs/H3/zones", bbox=dot, zone_level=level, compact_zones="false")
    assert listed.json()["zones"] == [zone]
    if case.stations:
        own = [h3.latlng_to_cell(y, x, level) for x, y in zip(case.lon, case.lat, strict=True)]
        cells = np.flatnonzero(np.array(own) == zone)
    else:
        cells = case.nearest(
            *np.array(list(map(h3.cell_to_latlng, h3.cell_to_children(zone, level + 2)))).T[::-1]
        )
    tolerance = 1e-3 if case.stations else np.std(cells) / 2 + 0.5
    assert zone_values(case, "H3", zone) == pytest.approx(
        np.mean(cells) + case.steps, abs=tolerance
    )

    for writer in DATA:
        query = {"f": writer.format, "zone_depth": 1, "datetime": "2020-01-01T00:00:00Z"}
        response = case.get(f"/dggs/H3/zones/{zone}/data", **query)
        assert response["Content-Type"].startswith(writer.media_type)
        assert response.getvalue()
    for writer in LISTS:
        assert case.get("/dggs/H3/zones", f=writer.format, zone_level=level).getvalue()


@pytest.mark.parametrize(
    "kind",
    [
        pytest.param(kind, marks=pytest.mark.portable if kind in QUICK else pytest.mark.slow)
        for kind in KINDS
    ],
)
def test_every_query_on_every_kind(publish, api, tmp_path, kind):
    stations = kind == "stations"
    known = KINDS[kind](path := tmp_path / ("data.csv" if stations else "data"))
    assert publish(path).instances[0].warnings == []
    if not stations:
        lon, lat = (np.ravel(degrees)[known.middle] for degrees in known[:2])
        point = {"type": "Point", "coordinates": [(lon + 180) % 360 - 180, lat]}
        feature = {"type": "Feature", "id": "here", "geometry": point, "properties": {}}
        places = tmp_path / "places.geojson"
        places.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
        call_command("ogcapi", "locations", str(places), "--id", "data")
    case = Case(api, known, stations)
    check_edr(case)
    check_dggs(case)

"""Formats over HTTP. tests/formats reads each back in detail."""

import io
import json

import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

from catalog.formats import FORMATS, Format, register
from tests.edr.data import NOON, ONE_MAP, QUERIES, cells, temp
from tests.files import write_grid


def from_netcdf(body, folder):
    (folder / "answer.nc").write_bytes(body)
    return xr.load_dataset(folder / "answer.nc")["temp"].values.ravel()


def from_geojson(body, folder):
    return [feature["properties"].get("temp") for feature in json.loads(body)["features"]]


READERS = {
    "GeoJSON": from_geojson,
    "CSV": lambda body, _: pd.read_csv(io.BytesIO(body))["temp"],
    "Parquet": lambda body, _: pd.read_parquet(io.BytesIO(body))["temp"],
    "NetCDF": from_netcdf,
}


def filled(values):
    return sorted(value for value in values if value is not None and value == value)


def offered(edr, collection, query):
    link = edr.json(collection)["data_queries"][query.partition("/")[0]]["link"]
    return link["variables"]["output_formats"]


@pytest.mark.parametrize(
    "collection",
    [
        "world",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in ("projected", "curved", "stations")
        ),
    ],
)
def test_every_advertised_format_answers_with_the_same_values(serve, tmp_path, collection):
    edr = serve(collection)
    for query, asked in QUERIES.items():
        path, names = f"{collection}/{query}", offered(edr, collection, query)
        wanted = filled(cell.value for cell in edr.cells(path, asked, datetime=NOON))
        raster = ["GeoTIFF"] if query in ("area", "cube") and collection != "stations" else []
        assert wanted
        assert names == ["CoverageJSON", "GeoJSON", "CSV", "NetCDF", "Parquet", *raster, "html"]
        for name in names:
            body = edr.body(path, asked, datetime=NOON, f=name)
            assert name not in READERS or filled(READERS[name](body, tmp_path)) == pytest.approx(
                wanted, rel=1e-14
            )
        assert raster or edr.refusal(path, asked, f="GeoTIFF").startswith("f: ")


@pytest.mark.parametrize(
    ("f", "type", "extension"),
    [
        (None, "application/prs.coverage+json", None),
        ("json", "application/prs.coverage+json", None),
        ("geojson", "application/geo+json", None),
        ("csv", "text/csv; charset=utf-8", "csv"),
        ("NETCDF", "application/x-netcdf", "nc"),
        ("Parquet", "application/vnd.apache.parquet", "parquet"),
        ("image/tiff", "image/tiff; application=geotiff", "tif"),
        ("html", "text/html; charset=utf-8", None),
    ],
)
def test_media_types_and_file_names(runs, f, type, extension):
    response = runs.get("runs/instances/monday/cube", QUERIES["cube"], f=f)
    assert response["Content-Type"] == type
    name = extension and f'attachment; filename="runs-monday-cube.{extension}"'
    assert response.get("Content-Disposition") == name


def test_f_beats_the_accept_header(edr):
    def ask(accept, **rest):
        return edr.get("world/cube", QUERIES["cube"], headers={"Accept": accept}, **rest)

    assert ask("text/csv")["Content-Type"].startswith("text/csv")
    assert ask("text/csv", f="GeoJSON")["Content-Type"] == "application/geo+json"
    assert ask("audio/ogg").status_code == 406


def pixels(body):
    with rasterio.MemoryFile(body) as memory, memory.open() as file:
        image = file.read(1)
        x, y = file.xy(*np.indices(image.shape).reshape(2, -1))
        return np.array(x), np.array(y), image.ravel()


def test_a_geotiff_has_the_grids_own_cells(edr):
    x, y, values = pixels(edr.body("world/cube", ONE_MAP, bbox="170,40,-170,50", f="GeoTIFF"))
    assert (sorted({*x}), sorted({*y})) == ([170, 175, 180, 185, 190], [40, 45, 50])
    np.testing.assert_array_equal(values, temp(x, y))


@pytest.mark.parametrize("collection", ["projected", "curved"])
@pytest.mark.parametrize(
    ("query", "asked"),
    [
        ("cube", QUERIES["cube"]),
        ("cube", {"bbox": "-180,-90,180,90"}),
        ("cube", {"bbox": "10.01,50.01,10.02,50.02"}),
        ("area", QUERIES["area"]),
        ("area", {"coords": "POLYGON((364 44,376 44,364 56,364 44))"}),
    ],
)
def test_other_cells_are_resampled_for_a_geotiff(serve, collection, query, asked):
    edr = serve(collection)
    own = {cell.value for cell in edr.cells(f"{collection}/{query}", asked, datetime=NOON)}
    x, y, values = pixels(edr.body(f"{collection}/{query}", asked, datetime=NOON, f="GeoTIFF"))
    assert len(own & {*values}) >= 0.7 * len(own) and len(values) <= 6 * len(own)
    shown = ~np.isnan(values)
    points = ",".join(f"{a} {b}" for a, b in zip(x[shown], y[shown], strict=True))
    asked = {"coords": f"MULTIPOINT({points})", "datetime": NOON}
    nearest = cells(edr.post(f"{collection}/position", asked).json())
    assert np.mean(values[shown] == [cell.value for cell in nearest]) > 0.99


def test_a_geotiff_in_web_mercator(edr):
    asked = ONE_MAP | {"bbox": "0,0,2000000,9000000", "crs": "EPSG:3857", "f": "GeoTIFF"}
    x, y, values = pixels(edr.body("world/cube", asked))
    lon, lat = np.degrees(x / 6378137), np.degrees(np.arctan(np.sinh(y / 6378137)))
    np.testing.assert_array_equal(values, temp(np.round(lon / 5) * 5, np.round(lat / 5) * 5))


@pytest.mark.parametrize("collection", ["world", "projected", "stations"])
def test_a_netcdf_answer_can_itself_be_published(serve, publish, tmp_path, collection):
    edr = serve(collection)
    asked = {"bbox": "4e6,3e6,4.2e6,3.2e6", "crs": "EPSG:3035"}
    asked = (asked if collection == "projected" else QUERIES["cube"]) | {"parameter-name": "temp"}
    (tmp_path / "copy.nc").write_bytes(edr.body(f"{collection}/cube", asked, f="NetCDF"))
    publish(tmp_path / "copy.nc")
    assert edr.cells("copy/cube", asked) == edr.cells(f"{collection}/cube", asked)


def test_another_calendar_keeps_its_dates_in_every_format(serve, publish, tmp_path):
    write_grid(tmp_path / "model.nc", time=[59 * 24])
    with netCDF4.Dataset(tmp_path / "model.nc", "a") as file:
        file["time"].calendar = "360_day"
    publish(tmp_path / "model.nc")
    edr, asked = serve(), {"bbox": "0,0,30,30", "datetime": "2020-02-30"}
    for f in "CoverageJSON", "GeoJSON", "CSV", "GeoTIFF", "html":
        assert b"2020-02-30T00:00:00Z" in edr.body("model/cube", asked, f=f)
    (tmp_path / "answer.nc").write_bytes(edr.body("model/cube", asked, f="NetCDF"))
    assert str(xr.load_dataset(tmp_path / "answer.nc").time.item()) == "2020-02-30 00:00:00"


def write_count(samples, about):
    return f"{about.title}: {sum(sample.size for sample in samples)}".encode()


def test_a_host_registers_a_format(edr, request):
    edr.json("world")
    register(Format("Count", "text/plain", "txt", f"{__name__}.write_count", queries=("cube",)))
    request.addfinalizer(lambda: FORMATS.pop("Count"))
    assert edr.body("world/cube", QUERIES["cube"], ONE_MAP, f="count") == b"world: 9"
    assert "Count" in offered(edr, "world", "cube")
    assert "Count" not in offered(edr, "world", "area")

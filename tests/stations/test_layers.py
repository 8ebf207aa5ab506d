"""Named places from GeoPackage and shapefiles."""

import shutil

import numpy as np
import pytest
import shapely

from catalog.observations.places import read_places
from catalog.observations.tables.options import TableOptions
from ogcapi.errors import SourceError

raw = pytest.importorskip("pyogrio.raw")


def write(path, fields=("code", "name", "people"), **options):
    """Two points in UTM zone 31, the first on its central meridian at the equator."""
    path.parent.mkdir(exist_ok=True)
    points = shapely.to_wkb(shapely.points([[500_000, 0], [600_000, 5_000_000]]))
    columns = [np.array(["007", "B"], object), np.array(["Ölm", None], object), np.array([12, 0])]
    masks = [None, None, np.array([False, True])]
    described = {"geometry_type": "Point", "crs": "EPSG:32631", "field_mask": masks}
    raw.write(path, points, columns, list(fields), **described, **options)
    return path


def zipped(folder):
    shutil.make_archive(folder, "zip", folder.parent, folder.name)
    return folder.with_suffix(".zip")


@pytest.mark.parametrize("archive", [False, True])
@pytest.mark.parametrize("name", ["towns.gpkg", "towns.shp"])
def test_a_layer(tmp_path, name, archive):
    path = write(tmp_path / "data" / name)
    found, notes = read_places(zipped(path.parent) if archive else path, TableOptions())
    assert (list(found), notes) == (["007", "B"], [])
    town = found["007"]
    assert (town.label, town.geometry["coordinates"]) == ("Ölm", [3, 0])
    assert repr(town.properties["people"]) == "12"
    assert found["B"].properties["people"] is None


def test_one_of_several_layers(tmp_path):
    path = write(tmp_path / "all.gpkg", layer="towns")
    write(path, ("HYBAS", "river", "area"), layer="basins", append=True)
    assert "--sheet names another (basins)" in read_places(path, TableOptions())[1][0]
    with pytest.raises(SourceError, match="It has: HYBAS, river, area"):
        read_places(path, TableOptions(sheet="basins"))
    found, _ = read_places(path, TableOptions(sheet="basins", columns={"HYBAS": "station"}))
    assert list(found) == ["007", "B"]
    with pytest.raises(SourceError, match="It has: towns, basins"):
        read_places(path, TableOptions(sheet="lakes"))


def test_incomplete_files(tmp_path):
    path = write(tmp_path / "data" / "towns.shp")
    path.with_suffix(".dbf").unlink()
    with pytest.raises(SourceError, match=r"lacks its \.dbf file"):
        read_places(path, TableOptions())
    path.write_text("<OGRVRTDataSource/>")
    with pytest.raises(SourceError, match="neither a GeoPackage nor a shapefile"):
        read_places(zipped(path.parent), TableOptions())
    path = write(tmp_path / "towns.gpkg")
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(SourceError, match="cannot be read"):
        read_places(path, TableOptions())

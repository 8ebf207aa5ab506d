"""Run by `.ci/hosts`, once the Python in HOST_PYTHON has the lowest version of each extra."""

import io

import numpy
import pandas
import rasterio

from tests.filetypes.writers import message, write_grib
from tests.fresh.proofs import ENV, PYTHON
from tests.servers import fetch, free_port, running


def test_each_extra_publishes_and_answers(tmp_path):
    write_grib(tmp_path / "forecast.grib2", message(73.0))
    placed = {"crs": "EPSG:4326", "transform": rasterio.Affine(180, 0, -180, 0, -90, 90)}
    with rasterio.open(tmp_path / "image.tif", "w", "GTiff", 2, 2, 1, dtype="uint8", **placed) as f:
        f.write(numpy.full((1, 2, 2), 73, "uint8"))
    table = pandas.DataFrame(
        {"station": ["a"], "lon": [30], "lat": [30], "time": ["2020-01-01T06:00Z"], "temp": [73]}
    )
    table.to_parquet(tmp_path / "columns.parquet")
    table.to_excel(tmp_path / "sheet.xlsx", index=False)
    files, port = sorted(tmp_path.iterdir()), free_port()

    command = [PYTHON.with_name("ogcapi"), "serve", "--port", port, "--workers", 1, *files]
    with running(command, port, tmp_path / "log", cwd=tmp_path, env=ENV) as server:
        for file in files:
            cube = f"{server.url}/collections/{file.stem}/cube?bbox=-180,-90,180,90"
            answer = fetch(f"{cube}&f=Parquet")
            assert answer.status == 200, server.log.read_text()
            values = pandas.read_parquet(io.BytesIO(answer.body)).drop(columns="geometry")
            assert values.iloc[:, -1].min() == 73
        image = fetch(f"{server.url}/collections/image/cube?bbox=-180,-90,180,90&f=GeoTIFF")
        with rasterio.open(io.BytesIO(image.body)) as read:
            assert (read.read() == 73).all()

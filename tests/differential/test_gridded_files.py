"""Every gridded file at hand is published, and asked for cells that another library has read."""

import numpy as np
import pandas as pd
import pytest

from ogcapi.site.demo.samples import iris
from tests.conftest import SHARED
from tests.differential import oracles

pytestmark = [pytest.mark.shared, pytest.mark.filterwarnings("ignore")]

READERS = {
    **dict.fromkeys([".nc", ".zarr"], oracles.with_xarray),
    **dict.fromkeys([".grib", ".grib2"], oracles.with_cfgrib),
    ".tif": oracles.with_rasterio,
    ".h5": oracles.with_h5py,
}
NOT_GRIDS = {"stations_cf.nc", "1900001_prof.nc", "SOI_Darwin.nc"}
FILES = [
    path
    for root in (SHARED / "acceptance" / "data", iris(""))
    for path in sorted(root.rglob("*"))
    if path.suffix.lower() in READERS and path.name not in NOT_GRIDS
]
OPTIONS = {"soil.nc": {"crs": "EPSG:4326"}}
EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}


def times(dims, moments):
    seconds = np.array(moments, "datetime64[s]").astype(float)
    return dims, seconds, {"units": "seconds since 1970-01-01"}


def one_parallel(raw):
    raw.crs.attrs["standard_parallel"] = [raw.crs.standard_parallel] * 2
    return raw


def integer_dates(raw):
    return raw.assign_coords(date=times("date", pd.to_datetime(raw.date.values.astype(str))))


def geozarr(raw):
    across, _, left, _, down, top = raw.v.attrs["spatial:transform"]
    rows, columns = np.indices(raw.v.shape) + 0.5
    lon, lat = oracles.to_lonlat(
        raw.v.attrs["proj:code"], left + columns * across, top + rows * down
    )
    return raw.assign_coords(lon=(raw.v.dims, lon, EAST), lat=(raw.v.dims, lat, NORTH))


def lead_times(raw):
    valid = raw.reference_time + raw.lead_time
    return raw.assign_coords(valid=(valid.dims, valid.values, raw.reference_time.attrs))


def mpas(raw):
    moments = [
        b"".join(np.ravel(row)).decode().strip().replace("_", "T") for row in raw.xtime.values
    ]
    return raw[["pressure"]].assign_coords(
        lon=("nCells", np.degrees(raw.lonCell.values), EAST),
        lat=("nCells", np.degrees(raw.latCell.values), NORTH),
        valid=times("Time", moments),
    )


def own_month(dataset):
    """cfgrib stamps a seasonal mean with the start of the month after its own."""
    months = dataset.valid_time.values.astype("datetime64[M]") - 1
    return dataset.assign_coords(valid_time=(dataset.valid_time.dims, months.astype("M8[ns]")))


def attributes(**variables):
    def mend(raw):
        for name, attrs in variables.items():
            raw[name].attrs |= attrs
        return raw

    return mend


def no_fill(raw):
    """A Zarr 3 array must have a fill value, which need not mean a gap."""
    raw.sea.attrs.pop("_FillValue", None)
    return raw


MENDS = {
    "albers.nc": one_parallel,
    "monthly.nc": integer_dates,
    "utm.zarr": geozarr,
    "fc.nc": lead_times,
    "mpas.nc": mpas,
    "seasonal.grib": own_month,
    "mask.zarr": no_fill,
    "soil.nc": attributes(x=EAST, y=NORTH),
    "nofill.nc": attributes(v={"_FillValue": np.float32(9.96921e36)}),
    "coads_sst.nc": attributes(TIME={"calendar": "standard"}),
    "mesh_C4_*": attributes(example_C4_face_x=EAST, example_C4_face_y=NORTH),
    # Its longitudes were never written, so the rotated pole must place it.
    "space_weather.nc": lambda raw: raw.drop_vars(["longitude", "latitude"]),
    "chirps-*.tif": lambda bands: np.where(bands == -9999, np.nan, bands),
    "MRMS_*": lambda dataset: dataset.where(dataset != -3),
}
"""Where the other library, left alone, reads a file otherwise than its makers meant."""


def expected(path, folder):
    if path.is_file() and path.read_bytes().startswith(b"PK"):
        return list(oracles.from_zip(path, folder))
    mend = [mend for pattern, mend in MENDS.items() if path.match(pattern)]
    return list(READERS[path.suffix.lower()](path, *mend))


def served(api, report, cell):
    """Return each parameter's readings at a place, from every instance."""
    found = {}
    for instance in report.instances:
        url = f"/collections/file/instances/{instance}/position"
        query = {"coords": f"POINT({cell.lon:.7f} {cell.lat:.7f})"}
        if cell.parameter:
            query["parameter-name"] = cell.parameter
        answer = api.json(url, query)
        for coverage in answer.get("coverages", [answer]):
            steps = coverage["domain"]["axes"].get("t", {"values": [None]})["values"]
            for name, array in coverage["ranges"].items():
                values = np.array(array["values"], float).reshape(len(steps), -1)
                for time, row in zip(steps, values, strict=True):
                    time = time and time[:19]
                    found.setdefault(name, []).extend((time, value) for value in row)
    return found


def ordered(readings):
    frame = pd.DataFrame(readings, columns=["time", "value"]).fillna({"time": ""})
    return frame.sort_values(["time", "value"], ignore_index=True)


def take(readings, time, value):
    """Remove a reading from a list. Any time will do where the other library knows of none."""
    for reading in readings:
        if time in (None, reading[0]) and np.isclose(reading[1], value, 1e-5, 1e-9, equal_nan=True):
            return readings.remove(reading)
    raise AssertionError(f"{value} at {time} is not among {readings[:10]}")


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_cells_times_and_gaps_are_those_that_another_library_reads(
    path, shared, publish, api, tmp_path
):
    report = publish(path, identifier="file", options=OPTIONS.get(path.name))
    cells = expected(path, tmp_path)
    assert cells
    for cell in cells:
        found = served(api, report, cell)
        if cell.parameter:
            ours, theirs = ordered(found[cell.parameter]), ordered(cell.readings)
            pd.testing.assert_frame_equal(ours, theirs, rtol=1e-5, atol=1e-6, obj=cell.parameter)
        else:
            readings = [reading for own in found.values() for reading in own]
            for time, value in cell.readings:
                take(readings, time, value)
    named = {cell.parameter for cell in cells} - {None}
    assert not named or named == set(report.instances[0].parameter_names)

"""`layout=wide`, against pandas' own pivot of the usual answer, and answers joined from blocks."""

import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from catalog.formats import FORMATS, covjson, wide
from catalog.sampling.axes import Axis
from catalog.sampling.sample import Kind, ParameterInfo
from ogcapi.errors import InvalidParameter, TooLarge
from tests.formats.samples import ABOUT, CASES, MEMBERS, grid, hours, levels, three, whole
from tests.formats.test_cf import open_netcdf

WIDE = ABOUT._replace(wide=10_000)
STATIONS = """station,lon,lat,time,temp
a,1,50,2020-01-01T00:00Z,1
a,1,50,2020-01-01T12:00Z,3
b,2,51,2020-01-01T06:00Z,10
b,2,51,2020-01-02T06:00Z,20
"""


def height(metres):
    return Axis("z", np.array([metres], float), units="m", positive="up")


def table(samples, about):
    return pd.read_csv(io.BytesIO(whole(FORMATS["CSV"].write(samples, about))))


@pytest.mark.parametrize("block", [1, 10_000])
@pytest.mark.parametrize("members", [(), (MEMBERS,)])
@pytest.mark.parametrize("make", [grid, lambda *axes, **rest: three(Kind.POSITIONS, *axes, **rest)])
def test_a_table_has_one_row_for_each_place_and_time(make, members, block, monkeypatch):
    monkeypatch.setattr(wide, "BLOCK", block)
    samples = [
        make(*members, hours(3, 6), parameters=[ParameterInfo("rain")]),
        make(*members, hours(0, 3, 6), height(2), parameters=[ParameterInfo("t2m")]),
        make(*members, hours(0, 3, 6), height(10), parameters=[ParameterInfo("u10")]),
        make(*members, hours(0, 6), levels(850, 500), parameters=[ParameterInfo("t")]),
    ]
    keys = ["longitude", "latitude", "datetime", *(axis.name for axis in members)]
    long = table(samples, ABOUT)
    expected = long.groupby(keys)[["rain", "t2m", "u10"]].first()
    for level in 850, 500:
        expected[f"t_{level}"] = long[long.z == level].set_index(keys).t
    pd.testing.assert_frame_equal(table(samples, WIDE).set_index(keys).sort_index(), expected)


def test_a_row_stays_if_any_of_its_values_passes_a_filter():
    passing = np.zeros((1, 2, 2, 3), bool)
    passing[0, 1, 0, 2] = True
    found = table([grid(hours(0), levels(850, 500), passing=passing)], WIDE)
    assert found[["longitude", "latitude"]].values.tolist() == [[11, 50]]


def test_stations_can_be_resampled_in_xarray(publish, api, tmp_path, configure, monkeypatch):
    monkeypatch.setattr(wide, "BLOCK", 1)
    (tmp_path / "obs.csv").write_text(STATIONS)
    publish(tmp_path / "obs.csv")
    query = {"bbox": "0,40,10,60", "f": "NetCDF", "layout": "wide"}
    dataset = open_netcdf(api.get("/collections/obs/cube", query).getvalue(), tmp_path)
    assert dataset.location.values.tolist() == ["a", "b"]
    daily = dataset.temp.resample(time="1D").mean()
    np.testing.assert_array_equal(daily, [[2, 10], [np.nan, 20]])
    configure(MAX_VALUES=7)
    assert "Leave out layout=wide" in api.json("/collections/obs/cube", query, 413)["description"]


def test_a_moving_platform_is_not_pinned_to_one_place():
    ship = three(Kind.SERIES, along=(hours(0, 1, 2),), ids=("ship",))
    with pytest.raises(InvalidParameter, match="'ship' moves"):
        FORMATS["NetCDF"].write([ship], WIDE)


def test_gaps_count_towards_the_limit():
    samples = [grid(hours(n), parameters=[ParameterInfo(f"p{n}")]) for n in range(3)]
    with pytest.raises(TooLarge, match="needs 54 values and gaps"):
        table(samples, ABOUT._replace(wide=53))


@pytest.mark.parametrize("case", CASES)
def test_coveragejson_is_the_same_when_written_in_parts(case, monkeypatch):
    expected = whole(FORMATS["CoverageJSON"].write(CASES[case][1], ABOUT))
    monkeypatch.setattr(covjson, "VALUES_AT_ONCE", 0)
    assert whole(FORMATS["CoverageJSON"].write(CASES[case][1], ABOUT)) == expected


def test_blocks_make_the_coverage_that_they_were_cut_from(tmp_path):
    times = hours(0, 3, 6)
    times = replace(times, bounds=np.column_stack([times.values - 5, times.values]))
    sample = grid(times, levels(850, 500))
    blocks = [
        replace(
            sample,
            axes=(times.take([t]), sample.axes[1].take([z])),
            values={name: v[t : t + 1, z : z + 1] for name, v in sample.values.items()},
        )
        for t, z in np.ndindex(3, 2)
    ]
    FORMATS["CoverageJSON"].save(blocks, ABOUT, tmp_path / "answer")
    expected = json.loads(whole(FORMATS["CoverageJSON"].write([sample], ABOUT)))
    assert json.loads((tmp_path / "answer").read_bytes()) == expected

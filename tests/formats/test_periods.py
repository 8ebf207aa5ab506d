"""A parameter's method and period reach the metadata, the pages and the formats."""

import json
from dataclasses import replace

import numpy as np
import pytest

from catalog.api.wording import measurement
from catalog.formats import FORMATS
from catalog.models import Parameter
from catalog.sampling.sample import Kind, ParameterInfo
from tests.files import write_grid
from tests.formats.samples import ABOUT, HOUR, grid, hours, three, whole
from tests.formats.test_cf import open_netcdf

HOURLY = ParameterInfo("hourly", method="sum", duration="PT1H")
RUNNING = ParameterInfo("running", method="sum")


def ending(steps, lengths):
    axis = hours(*steps)
    starts = axis.values - np.array(lengths) * HOUR
    return replace(axis, bounds=np.column_stack([starts, axis.values]))


def covjson(*samples):
    return json.loads(whole(FORMATS["CoverageJSON"].write(samples, ABOUT)))


def test_sums_that_end_together_keep_their_own_bounds_in_netcdf(tmp_path):
    samples = [
        grid(ending([3, 6], [1, 1]), parameters=[HOURLY]),
        grid(ending([3, 6], [3, 6]), parameters=[RUNNING]),
    ]
    dataset = open_netcdf(FORMATS["NetCDF"].write(samples, ABOUT), tmp_path)
    for name, lengths in ("hourly", [1, 1]), ("running", [3, 6]):
        time = dataset[name].dims[0]
        assert dataset[name].attrs["cell_methods"] == f"{time}: sum"
        bounds = dataset[dataset[time].attrs["bounds"]].values
        assert (np.diff(bounds).ravel() / np.timedelta64(1, "h")).tolist() == lengths


def test_netcdf_names_no_method_that_cf_lacks_and_no_time_that_is_absent(tmp_path):
    odd = ParameterInfo("odd", method="difference")
    samples = [grid(hours(3), parameters=[odd]), grid(parameters=[HOURLY])]
    dataset = open_netcdf(FORMATS["NetCDF"].write(samples, ABOUT), tmp_path)
    assert not any("cell_methods" in dataset[name].attrs for name in ("odd", "hourly"))


def test_coveragejson_has_the_method_and_each_points_own_bounds():
    sample = three(Kind.POSITIONS, along=(ending([3, 6, 9], [3, 6, 3]),), parameters=[RUNNING])
    answer = covjson(sample)
    assert answer["parameters"]["running"]["measurementType"] == {"method": "sum"}
    bounds = [coverage["domain"]["axes"]["t"]["bounds"] for coverage in answer["coverages"]]
    assert [[time[11:13] for time in pair] for pair in bounds] == [
        ["00", "03"],
        ["00", "06"],
        ["06", "09"],
    ]


def test_the_metadata_and_the_page_show_them(publish, api, tmp_path):
    write_grid(tmp_path / "rain.nc")
    publish(tmp_path / "rain.nc")
    assert "measurementType" not in api.json("/collections/rain")["parameter_names"]["temp"]
    row = Parameter.objects.get()
    row.describe(replace(HOURLY, name="temp"))
    row.save()
    described = api.json("/collections/rain")["parameter_names"]["temp"]
    assert described["measurementType"] == {"method": "sum", "duration": "PT1H"}
    assert "Sum over 1 hour" in api.get("/collections/rain", {"f": "html"}).content.decode()


@pytest.mark.parametrize(
    ("method", "duration", "words"),
    [
        ("mean", "P1M", "Mean over 1 month"),
        ("maximum", "P1DT30M", "Maximum over 1 day 30 minutes"),
        ("standard_deviation", "", "Standard deviation"),
        ("point", "PT0S", "Instantaneous"),
        ("", "", ""),
    ],
)
def test_in_words(method, duration, words):
    assert measurement(method, duration) == words

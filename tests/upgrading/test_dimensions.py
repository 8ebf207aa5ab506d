"""Requests that the first release answered rightly, on files that are now understood better."""

import pytest

from tests.files import coordinates, numbered, write_netcdf


@pytest.mark.parametrize(
    ("selection", "expected"),
    [
        ("date=20240201", [1]),
        ("date=20240101,20240301", [0, 2]),
        ("date=20240115/..", [1, 2]),
        ("date=20240115/..&datetime=../2024-02-01", [1]),
    ],
)
def test_dates_are_still_selected_by_their_numbers(api, publish, tmp_path, selection, expected):
    variables = coordinates(lon=[0], lat=[0], date=[20240101, 20240201, 20240301])
    variables["temp"] = ("date lat lon", numbered(3, 1, 1))
    publish(write_netcdf(tmp_path / "months.nc", variables))
    path = "/collections/months/position?coords=POINT(0 0)"
    assert api.json(f"{path}&{selection}")["ranges"]["temp"]["values"] == expected
    assert api.get(f"{path}&date=20240202").status_code == 204

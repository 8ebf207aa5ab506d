"""Statistics of stations, against pandas."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import shapely

from catalog.computing.aggregation import totals
from catalog.models import Parameter
from catalog.observations import stored
from catalog.sampling.stations import plan as station_plans
from tests.edr.data import Edr
from tests.formats.test_cf import open_netcdf
from tests.statistics.test_requests import collection, flat

EVERYWHERE = {"bbox": "-10,40,20,60"}


def observations():
    """Five stations, which start on different days and each lose a day and some values."""
    random, tables = np.random.default_rng(0), []
    for number in range(5):
        times = pd.date_range(f"2021-03-{23 + number}", "2021-04-02", freq="3h", tz="UTC")
        times = times[(times.day != 27 + number) & (random.random(len(times)) < 0.8)]
        columns = {"station": f"S{number}", "lon": number, "lat": 50, "time": times}
        columns["temp"] = random.normal(5, 5, len(times)).round(1)
        columns["temp_qc"] = random.choice(["good", "suspect"], len(times))
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


ROWS = observations()


@pytest.fixture
def edr(publish, client, tmp_path, monkeypatch):
    monkeypatch.setattr(station_plans, "PART", 100)
    ROWS.to_csv(tmp_path / "net.csv", index=False)
    publish(tmp_path / "net.csv")
    return Edr(client)


def table(edr, path, *sets, **query):
    body = edr.body(f"net/{path}", *sets, f="CSV", **query)
    return pd.read_csv(io.BytesIO(body))


def test_each_station_has_its_own_periods(edr, tmp_path):
    local = ROWS.set_index(ROWS["time"].dt.tz_convert("Europe/Oslo"))
    wanted = local.groupby("station")["temp"].resample("D").agg(["mean", "median", "count"])
    query = {"aggregate": "time:mean/median/count:P1D", "timezone": "Europe/Oslo"}
    for path, own in ("cube", EVERYWHERE), ("locations/*", {}), ("locations/S0,S1,S2,S3,S4", {}):
        found = table(edr, path, own, query)
        np.testing.assert_allclose(found[["temp_mean", "temp_median", "temp_count"]], wanted)
        places = zip(found["location"], pd.to_datetime(found["datetime"]), strict=True)
        assert list(places) == wanted.index.tolist()
    assert len(edr.json("net/locations/*", query)["coverages"]) == 5
    dataset = open_netcdf(edr.body("net/locations/*", query, f="NetCDF"), tmp_path)
    np.testing.assert_allclose(dataset["temp_mean"], wanted["mean"])
    wide = open_netcdf(edr.body("net/locations/*", query, f="NetCDF", layout="wide"), tmp_path)
    means = wide["temp_mean"].transpose(..., "time")
    np.testing.assert_allclose(means, wanted["mean"].unstack().sort_index(axis=1))


def test_stations_weigh_the_same_in_an_area(edr):
    by_time = ROWS.groupby("time")["temp"]
    found = table(edr, "cube", EVERYWHERE, aggregate="area:mean/std/min/count")
    wanted = [by_time.mean(), by_time.std(ddof=0), by_time.min(), by_time.count()]
    names = ["temp_mean", "temp_std", "temp_min", "temp_count"]
    np.testing.assert_allclose(found[names].T, wanted, atol=1e-9)
    found = table(edr, "cube", EVERYWHERE, aggregate="area:p25,time:max:P1D")
    np.testing.assert_allclose(found["temp"], by_time.quantile(0.25).resample("D").max())
    found = table(edr, "cube", EVERYWHERE, aggregate="time:mean,area:mean")
    assert found["temp"].tolist() == pytest.approx([ROWS.groupby("station")["temp"].mean().mean()])
    assert pd.Timestamp(found["datetime"][0]) == ROWS["time"].min()
    found = table(edr, "locations/*", aggregate="area:mean,time:max")
    assert found["temp"].tolist() == ROWS.groupby("station")["temp"].max().tolist()


def test_a_cycle_is_the_same_for_all_stations(edr, tmp_path):
    wanted = ROWS.groupby([ROWS["time"].dt.month, "station"])["temp"].mean().unstack()
    query = EVERYWHERE | {"aggregate": "time:mean:month"}
    dataset = open_netcdf(edr.body("net/cube", query, f="NetCDF"), tmp_path)
    np.testing.assert_allclose(dataset["temp"], wanted)
    assert flat(edr.json("net/cube", query)) == pytest.approx(wanted.T.values.ravel())
    found = table(edr, "cube", EVERYWHERE, aggregate="time:mean:month,area:max,month:min")
    assert found["temp"].tolist() == pytest.approx([wanted.max(axis=1).min()])
    found = table(edr, "cube", EVERYWHERE, aggregate="time:count:season,area:sum")
    assert (found["season"].tolist(), found["temp"].tolist()) == (["MAM"], [len(ROWS)])


def test_shapes_with_different_times_are_one_variable(edr, tmp_path):
    boxes = [shapely.box(x - 0.5, 49, x + 1.5, 51) for x in (3, 9, 0)]
    body = {"coords": collection(*boxes), "aggregate": "area:count,time:sum:P1D", "f": "NetCDF"}
    dataset = open_netcdf(edr.post("net/area", body).getvalue(), tmp_path)
    assert dataset["location"].values.tolist() == ["n0", "n1", "n2"]
    totals = [ROWS["lon"].between(x, x + 1).sum() for x in (3, 9, 0)]
    assert dataset["temp"].sum("time").values.tolist() == totals
    body = {"coords": collection(shapely.Point(3, 50), shapely.Point(1, 50))}
    coverages = json.loads(edr.post("net/position", body).getvalue())["coverages"]
    assert [coverage["id"] for coverage in coverages] == ["n0", "n1"]


def test_flags_are_refused_only_when_they_are_asked_for(edr):
    query = {"aggregate": "time:mean"}
    assert list(edr.json("net/locations/S0", query)["parameters"]) == ["temp"]
    assert "temp_qc is a flag" in edr.refusal(
        "net/locations/S0", query, parameter_name="temp,temp_qc"
    )
    found = edr.json("net/locations/S0", aggregate="time:mode", parameter_name="temp_qc")
    meanings = {
        int(c["id"]): c["label"]["en"]
        for c in found["parameters"]["temp_qc"]["observedProperty"]["categories"]
    }
    assert meanings[flat(found, "temp_qc")[0]] == ROWS["temp_qc"][ROWS["station"] == "S0"].mode()[0]


def test_more_may_be_read_than_returned(edr, configure):
    configure(MAX_VALUES=100)
    assert len(table(edr, "locations/*", aggregate="time:mean", parameter_name="temp")) == 5
    edr.refusal("net/locations/*", aggregate="time:mean:PT3H", status=413)
    configure(MAX_VALUES_HELD=500)
    query = EVERYWHERE | {"aggregate": "area:median", "parameter-name": "temp"}
    assert "in memory" in edr.refusal("net/cube", query, status=413)
    configure(MAX_VALUES_READ=150)
    assert "to be read" in edr.refusal("net/locations/*", aggregate="time:mean", status=413)


def test_profiles_are_summarised_by_level_and_over_levels(publish, client, tmp_path):
    rows = pd.concat([ROWS.assign(depth=z, temp=ROWS["temp"] * z) for z in (1, 2, 6)])
    rows.drop(columns="temp_qc").to_csv(tmp_path / "net.csv", index=False)
    publish(tmp_path / "net.csv")
    edr = Edr(client)
    found = table(edr, "locations/*", aggregate="z:mean,time:max")
    np.testing.assert_allclose(found["temp"], ROWS.groupby("station")["temp"].max() * 3)
    found = table(edr, "cube", EVERYWHERE, aggregate="time:max:P1M,area:min")
    highest = rows.groupby([rows["time"].dt.month, "depth", "station"])["temp"].max()
    np.testing.assert_allclose(found["temp"], highest.groupby(level=[0, 1]).min())


def test_the_database_adds_up_periods_itself(edr, monkeypatch):
    monkeypatch.setattr(totals, "FEWEST_VALUES", 1)
    monkeypatch.setattr(station_plans, "PART", 20)
    monkeypatch.setattr(station_plans, "LEAST_SAVING", 1)
    monkeypatch.setattr(stored, "FEW_VALUES", 0)
    monkeypatch.setattr(stored.StoredSource, "read", None)
    Parameter.objects.filter(name="temp").update(label="Warmth")
    query = {"timezone": "Europe/Oslo", "parameter-name": "temp"}
    query["datetime"] = "../2021-03-26T07:00:00Z,2021-03-26T14:00:00Z/2021-04-01T03:00:00Z"
    rows = ROWS[~ROWS["time"].between("2021-03-26T07:00Z", "2021-03-26T14:00Z")]
    rows = rows[rows["time"] <= "2021-04-01T03:00Z"]
    days = rows.set_index(rows["time"].dt.tz_convert("Europe/Oslo")).groupby("station")["temp"]
    days = days.resample("D")
    wanted = [days.mean(), days.sum(min_count=1), days.min(), days.max(), days.count()]
    for path in "locations/*", "locations/S0,S1,S2,S3,S4":
        found = table(edr, path, query, aggregate="time:mean/sum/min/max/count:P1D")
        names = [f"temp_{method}" for method in ("mean", "sum", "min", "max", "count")]
        np.testing.assert_allclose(found[names].T, wanted, atol=1e-9)
    found = table(edr, "cube", EVERYWHERE, query, aggregate="time:max:P1D,area:mean")
    np.testing.assert_allclose(found["temp"], days.max().groupby("time").mean())


def test_a_platform_is_summarised_at_its_mean_position(publish, client, tmp_path):
    (tmp_path / "net.csv").write_text(
        "station,lon,lat,time,temp\n"
        "ship,179,0,2021-03-01T00:00Z,1\nship,-177,0,2021-03-01T12:00Z,3\n"
        "ship,-170,0,2021-03-03T00:00Z,8\n"
    )
    publish(tmp_path / "net.csv")
    edr = Edr(client)
    found = table(edr, "locations/ship", aggregate="time:mean:P1D")
    assert found[["longitude", "temp"]].values.tolist() == [[-179, 2], [-170, 8]]
    found = table(edr, "cube", bbox="-179,-1,-160,1", aggregate="area:mean,time:mean")
    assert found["temp"].tolist() == [5.5]
    for steps in "time:mean:P1D", "time:mean", "time:mean:hour":
        for name in "CoverageJSON", "NetCDF":
            assert edr.body("net/locations/*", aggregate=steps, f=name)

"""A model that writes one GRIB file for each step. A value is 100 × its run's hour + its step."""

from datetime import datetime, timedelta

from tests.filetypes.writers import message

FIELDS = ("2t", "10u", "10v")
POINT = {"coords": "POINT(-10 60)"}


def step_of(run, step, fields=FIELDS):
    start = datetime(2020, 1, 1) + timedelta(hours=run)
    when = {"dataDate": int(f"{start:%Y%m%d}"), "dataTime": 100 * start.hour, "step": step}
    return b"".join(message(100.0 * run + step, shortName=name, **when) for name in fields)


def write_run(folder, run, steps=(0, 6, 12), fields=FIELDS):
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{run:04}_{step:03}.grib2" for step in steps]
    for path, step in zip(paths, steps, strict=True):
        path.write_bytes(step_of(run, step, fields))
    return paths


def run_id(run):
    return f"{datetime(2020, 1, 1) + timedelta(hours=run):%Y-%m-%dT%H:%M:%SZ}"


def series(api, run=None, name="t2m", collection="model"):
    path = f"/collections/{collection}" + ("" if run is None else f"/instances/{run_id(run)}")
    return api.json(f"{path}/position", POINT | {"parameter-name": name})["ranges"][name]["values"]


def table(*hours, station="a"):
    rows = (f"{station},1,50,2020-01-01T{hour:02}:00Z,{hour}.5\n" for hour in hours)
    return "station,lon,lat,time,rain\n" + "".join(rows)

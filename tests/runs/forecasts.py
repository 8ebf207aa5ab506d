"""Small forecast runs, whose every value tells its run and its step."""

import numpy as np

from tests.files import coordinates, write_netcdf

POINT = "POINT(10 50)"
HOURS = {"units": "hours since 2020-01-01"}


def hour(number):
    return f"{np.datetime64('2020-01-01T00:00:00') + np.timedelta64(number, 'h')}Z"


def write_run(path, start, leads=(0, 6, 12, 18), lon=(9, 10, 11), unit="K", rain=False, **further):
    """`temp` is 1000 times the start plus the lead, plus a hundredth of any level or member.

    `rain` is a sum since the start, at (start + 1) mm an hour.
    """
    leads = np.array(leads)
    axes = {"time": start + leads, **further, "lat": (49, 50, 51), "lon": lon}
    shape = [len(values) for values in axes.values()]
    grids = np.meshgrid(leads, *further.values(), np.zeros(3), np.zeros(len(lon)), indexing="ij")
    temp = 1000.0 * start + grids[0] + sum(grids[1:]) / 100
    variables = coordinates(**{name: np.array(values) for name, values in axes.items()}) | {
        "start": ((), start, HOURS | {"standard_name": "forecast_reference_time"}),
        "temp": (list(axes), temp, {"units": unit, "coordinates": "start"}),
    }
    if rain:
        sums = np.broadcast_to(grids[0] * (start + 1.0), shape)
        variables["rain"] = (list(axes), sums, {"units": "mm", "coordinates": "start"})
    path.parent.mkdir(exist_ok=True)
    draft = write_netcdf(path.with_suffix(".part"), variables)
    return draft.replace(path)


def series(api, path, name="temp", **query):
    """Return a point's values by the hour."""
    query = {"coords": POINT, "parameter-name": name} | query
    coverage = api.json(f"/collections/{path}/position", query)
    times = np.array([text[:-1] for text in coverage["domain"]["axes"]["t"]["values"]], "M8[h]")
    hours = (times - np.datetime64("2020-01-01")).astype(int).tolist()
    return dict(zip(hours, coverage["ranges"][name]["values"], strict=True))


def ids(api, collection="model"):
    return [row["id"] for row in api.json(f"/collections/{collection}/instances")["instances"]]

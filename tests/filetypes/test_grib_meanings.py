"""What GRIB values mean: their periods, their products, their gaps, and which make one series."""

import random
from io import StringIO

import eccodes
import numpy as np
import pytest
from django.core.management import call_command

from catalog.publishing.readers import get_reader
from catalog.sampling import calendars
from catalog.sources.kinds import open_file
from ogcapi.progress import quietly
from ogcapi.times import parse_interval
from tests.files import open_source
from tests.filetypes.writers import REGULAR, at, flat, message, times, write_grib

CORNER = -10, 60
FIRST = "regular_ll_sfc_grib1"


@pytest.fixture
def opened(tmp_path):
    return lambda *messages: open_file(write_grib(tmp_path / "a.grib", *messages), {})


def scanned(path, reader="file"):
    found = get_reader(reader).scan([str(path)], {}, quietly)
    return {run.name: open_source(run.description) for run in found}


def rain(start, end, edition=2, value=None, **keys):
    """Steady rain of 1 mm an hour."""
    value = end - start if value is None else value
    if edition == 1:
        codes = {"centre": 7, "table2Version": 2, "indicatorOfParameter": 61}
        return message(value, FIRST, **codes, timeRangeIndicator=4, P1=start, P2=end, **keys)
    codes = {"productDefinitionTemplateNumber": 8, "shortName": "tp"}
    return message(value, **codes, stepRange=f"{start}-{end}", **keys)


def values(source):
    return {name: flat(source, name, *CORNER) for name in source.parameters}


def time_of(source, name):
    return next(axis for axis in source.variables[name].axes if axis.name == "t")


def bounds(source, name):
    ends = calendars.to_text(time_of(source, name).bounds.ravel(), calendars.GREGORIAN)
    return [(start[:16], end[:16]) for start, end in ends.reshape(-1, 2).tolist()]


def hours(source, name):
    start = source.metadata.reference_time.timestamp()
    return ((time_of(source, name).bounds / 1e6 - start) / 3600).tolist()


def during(source, name, text):
    found = at(source, name, *CORNER, times=(parse_interval(text),))
    return None if found is None else found.ravel().tolist()


@pytest.mark.parametrize("edition", [1, 2])
def test_buckets_are_one_parameter_with_bounds_for_each_step(opened, edition):
    periods = [[0, 3], [0, 6], [6, 9], [6, 12]]
    source = opened(*(rain(*period, edition) for period in periods))
    assert values(source) == {"tp": [3, 6, 3, 6]}
    assert hours(source, "tp") == periods
    assert (source.parameters["tp"].method, source.parameters["tp"].duration) == ("sum", "")


@pytest.mark.django_db
def test_a_sum_has_bounds_alone_and_shares_a_coverage_with_instants(client, tmp_path):
    instants = (message(sample=FIRST, shortName="2t", step=step) for step in (3, 6))
    path = write_grib(tmp_path / "run.grib", rain(0, 3, 1), rain(3, 6, 1), *instants)
    call_command("publish", path, stdout=StringIO())
    url = "/collections/run/position?coords=POINT(-10 60)&parameter-name="
    alone, both = (client.get(url + names).json() for names in ("tp", "tp,t2m"))
    assert [time[11:13] for time in alone["domain"]["axes"]["t"]["bounds"]] == [
        "00",
        "03",
        "03",
        "06",
    ]
    assert list(both["ranges"]) == ["tp", "t2m"]
    assert "bounds" not in both["domain"]["axes"]["t"]
    assert both["parameters"]["tp"]["measurementType"] == {"method": "sum", "duration": "PT3H"}


def test_an_instant_selects_only_the_sum_that_ends_at_it(opened):
    source = opened(rain(0, 3), rain(0, 6), rain(0, 9))
    assert during(source, "tp", "2020-01-01T06:00:00Z") == [6]
    assert during(source, "tp", "2020-01-01T00:00:00Z") is None


@pytest.mark.parametrize("edition", [1, 2])
def test_sums_are_split_by_period_in_any_order(opened, edition):
    periods = {(0, end) for end in range(1, 8)} | {(end - 1, end) for end in range(1, 8)}
    messages = [rain(*period, edition) for period in sorted(periods | {(3, 6)})]
    for seed in range(4):
        random.Random(seed).shuffle(messages)
        source = opened(*messages)
        found = {source.parameters[name].duration: own for name, own in values(source).items()}
        assert found == {"": [1, 2, 3, 4, 5, 6, 7], "PT1H": [1] * 7, "PT3H": [3, 3]}


PRODUCERS = {
    "RAP": (
        [
            [(0, 0)],
            [(0, 1)],
            [(0, 2), (1, 2)],
            [(0, 3), (2, 3)],
            [(0, 6), (3, 6), (5, 6)],
            [(0, 7), (6, 7)],
        ],
        {"tp": [0, 1, 2, 3, 6, 7], "tp_2": [1] * 5, "tp_3h": [3, 3]},
    ),
    "GFS": (
        [[(0, 3), (0, 3)], [(0, 6), (0, 6)], [(6, 9), (0, 9)], [(6, 12), (0, 12)]],
        {"tp": [3, 6, 3, 6], "tp_2": [3, 6, 9, 12]},
    ),
    "NBM": (
        [[(0, 1)], [(1, 2)], [(5, 6), (0, 6)], [(11, 12), (6, 12), (0, 12)], [(12, 18)]],
        {"tp": [1] * 4, "tp_2": [6, 6, 6], "tp_3": [12]},
    ),
}


@pytest.mark.parametrize("producer", PRODUCERS)
def test_ids_keep_their_values_while_steps_arrive(tmp_path, producer):
    steps, expected = PRODUCERS[producer]
    (folder := tmp_path / "run").mkdir()
    for number, periods in enumerate(steps):
        write_grib(folder / f"f{number}.grib2", *(rain(*period) for period in periods))
        found = values(scanned(folder, "folder")[""])
        assert {name: expected[name][: len(own)] for name, own in found.items()} == found
    assert found == expected


def test_an_id_outlives_the_arrival_of_a_namesake(tmp_path):
    (folder := tmp_path / "run").mkdir()
    rate = {"parameterCategory": 1, "parameterNumber": 7}
    amount = {"centre": 7, "parameterCategory": 1, "parameterNumber": 8}
    mean = {"productDefinitionTemplateNumber": 8, "typeOfStatisticalProcessing": 0}
    write_grib(folder / "0.grib2", message(1, **rate), message(0, **amount))
    before = values(scanned(folder, "folder")[""])
    write_grib(
        folder / "3.grib2",
        message(2, **rate, step=3),
        message(5, **mean, **rate, stepRange="0-3"),
        message(3, **mean | {"typeOfStatisticalProcessing": 1}, **amount, stepRange="0-3"),
    )
    after = values(scanned(folder, "folder")[""])
    assert [after[name] for name in before] == [[1, 2], [0, 3]]


def test_the_empty_period_of_step_0_leaves_the_duration(opened):
    source = opened(rain(0, 0), rain(0, 1), rain(1, 2))
    assert hours(source, "tp") == [[0, 0], [0, 1], [1, 2]]
    assert source.parameters["tp"].duration == "PT1H"


def test_step_0_may_count_no_time_range(opened):
    """As older files of RAP do."""
    first = bytearray(rain(0, 0))
    handle = eccodes.codes_new_from_message(bytes(first))
    first[eccodes.codes_get_offset(handle, "numberOfMissingInStatisticalProcess") - 1] = 0
    eccodes.codes_release(handle)
    source = opened(bytes(first), rain(0, 1), rain(0, 2))
    assert values(source) == {"tp": [0, 1, 2]}
    assert hours(source, "tp") == [[0, 0], [0, 1], [0, 2]]


def test_sums_over_quarters_of_an_hour(opened):
    minutes = {"indicatorOfUnitOfTimeRange": 0, "indicatorOfUnitForTimeRange": 0}

    def quarter(start):
        end = ending(1, 1, 0) | {"minuteOfEndOfOverallTimeInterval": start + 15}
        return statistic(1, **minutes, forecastTime=start, lengthOfTimeRange=15, **end)

    source = opened(quarter(0), quarter(15), quarter(30))
    assert hours(source, *source.parameters) == [[0, 0.25], [0.25, 0.5], [0.5, 0.75]]


def test_a_corrected_sum_is_not_lost_among_several_periods(opened):
    source = opened(rain(0, 2), rain(1, 2), rain(1, 2, value=7))
    assert sorted(values(source).values()) == [[1], [2], [7]]


def test_ecmwf_writes_sums_as_instants_and_both_extremes_alike(opened):
    source = opened(
        *(message(step, FIRST, shortName="tp", step=step) for step in (0, 6)),
        *(message(0, FIRST, shortName=n, timeRangeIndicator=2, P2=6) for n in ("mn2t", "mx2t")),
    )
    assert hours(source, "tp") == [[0, 0], [0, 6]]
    assert [p.method for p in source.parameters.values()] == ["sum", "minimum", "maximum"]


def statistic(process, **keys):
    return message(productDefinitionTemplateNumber=8, typeOfStatisticalProcessing=process, **keys)


def ending(month, day, hour):
    parts = {"year": 2020, "month": month, "day": day, "hour": hour}
    return {f"{part}OfEndOfOverallTimeInterval": number for part, number in parts.items()}


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        # The NDFD's forecast time is the period's end.
        ({"forecastTime": 14, "lengthOfTimeRange": 12, **ending(1, 1, 14)}, [2, 14]),
        # Canada's analyses count backwards.
        ({"forecastTime": 24, "lengthOfTimeRange": 2**32 - 24, **ending(1, 1, 0)}, [-24, 0]),
        ({"indicatorOfUnitForTimeRange": 0, "lengthOfTimeRange": 15, **ending(1, 1, 1)}, [0.75, 1]),
    ],
)
def test_a_period_is_counted_back_from_its_stated_end(opened, keys, expected):
    source = opened(statistic(2, **keys))
    assert hours(source, *source.parameters) == [expected]


def seasonal(month, step):
    labels = {"localDefinitionNumber": 16, "marsStream": "msmm", "marsType": "fcmean"}
    return message(month, FIRST, **labels, verifyingMonth=202000 + month, step=step)


def by_length(month, days):
    start = {1: 0, 2: 31}[month] * 24
    keys = {"productDefinitionTemplateNumber": 8, "typeOfStatisticalProcessing": 0}
    return message(month, **keys, stepRange=f"{start}-{start + days * 24}")


def of_analyses(month, days):
    keys = {"timeRangeIndicator": 123, "P2": 6, "numberIncludedInAverage": 4 * days}
    return message(month, FIRST, dataDate=20200001 + 100 * month, **keys)


def of_forecasts(month, date):
    keys = {"marsStream": "moda", "marsType": "fc", "timeRangeIndicator": 113, "P1": 24, "P2": 24}
    return message(month, FIRST, dataDate=date, **keys)


@pytest.mark.parametrize(
    ("make", "january", "february"),
    [
        (seasonal, 744, 1440),
        (by_length, 31, 29),
        (of_analyses, 31, 29),
        (of_forecasts, 20191231, 20200131),
    ],
)
def test_a_monthly_mean_belongs_to_its_own_month(opened, make, january, february):
    source = opened(make(1, january), make(2, february))
    (name, parameter), *_ = source.parameters.items()
    assert during(source, name, "2020-02-01/2020-02-28") == [2]
    assert during(source, name, "2020-01-15T00:00:00Z") == [1]
    assert bounds(source, name)[1] == ("2020-02-01T00:00", "2020-03-01T00:00")
    assert (parameter.method, parameter.duration) == ("mean", "P1M")


def test_a_lagged_ensemble_is_one_run(tmp_path):
    keys = {"localDefinitionNumber": 12, "marsStream": "msmm", "marsType": "fcmean"}
    keys |= {"indexingDate": 20200101, "indexingTime": 0, "verifyingMonth": 202001}
    path = write_grib(
        tmp_path / "a.grib",
        message(1, FIRST, **keys, number=0, step=744),
        message(2, FIRST, **keys, number=1, dataDate=20191231, step=768),
    )
    assert list(values(scanned(path)[""]).values()) == [[1, 2]]
    assert list(values(open_file(path, {"run": "2019-12-31T00:00:00Z"})).values()) == [[2]]


def test_a_step_in_months_follows_the_calendar(opened):
    source = opened(message(indicatorOfUnitOfTimeRange=3, forecastTime=2))
    assert times(source) == ["2020-03-01T00:00:00Z"]


@pytest.mark.parametrize(
    ("kind", "lower", "upper", "event"),
    [
        (1, 0, 254, "above 0.254 kg m-2"),
        (3, 254, 0, "above 0.254 kg m-2"),
        (0, 1000, 0, "below 1 kg m-2"),
        (2, 1000, 2500, "from 1 to under 2.5 kg m-2"),
        (6, 0, 0, "above normal"),
    ],
)
def test_a_probability_states_its_event(opened, kind, lower, upper, event):
    limits = {"scaleFactorOfLowerLimit": 3, "scaledValueOfLowerLimit": lower}
    limits |= {"scaleFactorOfUpperLimit": 3, "scaledValueOfUpperLimit": upper}
    keys = {"centre": 7, "parameterCategory": 1, "parameterNumber": 8}
    keys |= {"typeOfStatisticalProcessing": 1, "stepRange": "0-6"}
    source = opened(
        message(1, productDefinitionTemplateNumber=8, **keys),
        message(80, productDefinitionTemplateNumber=9, **keys, probabilityType=kind, **limits),
    )
    name = f"tp_probability{kind}_lower{lower / 1000:g}_upper{upper / 1000:g}"
    assert values(source) == {"tp": [1], name: [80]}
    chance = source.parameters[name]
    assert chance.label == f"Probability of total precipitation {event}"
    assert (chance.unit, chance.standard_name, chance.duration) == ("%", "", "PT6H")


@pytest.mark.parametrize(
    ("keys", "word", "unit", "standard_name"),
    [
        ({"derivedForecast": 0}, "ensemble mean", "K", "air_temperature"),
        ({"derivedForecast": 4}, "spread", "K", ""),
        ({"derivedForecast": 3}, "Normalised", "1", ""),
        ({"derivedForecast": 10}, "variance", "K2", ""),
        ({"typeOfGeneratingProcess": 7, "productDefinitionTemplateNumber": 0}, "error", "K", ""),
        ({"productDefinitionTemplateNumber": 6, "percentileValue": 90}, "percentile", "K", None),
    ],
)
def test_what_is_derived_from_an_ensemble_says_so(opened, keys, word, unit, standard_name):
    source = opened(message(**{"productDefinitionTemplateNumber": 2} | keys))
    (parameter,) = source.parameters.values()
    assert word in parameter.label
    assert parameter.unit == unit
    assert standard_name in (None, parameter.standard_name)
    assert parameter.is_difference == (standard_name == "")


def test_edition_1_tells_a_spread_from_a_mean_by_its_type(opened):
    spread, mean = (
        message(n, FIRST, shortName="2t", marsType=t) for n, t in [(2, "es"), (9, "em")]
    )
    source = opened(spread, mean)
    assert values(source) == {"t2m_spread": [2], "t2m": [9]}


@pytest.mark.parametrize(
    ("category", "number", "unit", "stored", "served"),
    [
        (6, 1, "mm h-1", [-3, -1, 0, 2.5], [None, None, 0, 2.5]),
        (10, 0, "dBZ", [-999, -99, -3, -1], [None, None, -3, -1]),
        (12, 1, "", [-9999, -999, 0, 4], [None, None, 0, 4]),
    ],
)
def test_radar_marks_are_gaps(opened, category, number, unit, stored, served):
    keys = {"centre": 161, "discipline": 209, "parameterCategory": category}
    source = opened(message(np.resize(stored, 20), **keys, parameterNumber=number))
    name = f"param_209_{category}_{number}"
    assert flat(source, name, [-10, 0, 10, 20], [60] * 4) == served
    assert source.parameters[name].unit == unit


def test_a_radar_sum_has_its_period(opened):
    source = opened(message(centre=161, discipline=209, parameterCategory=6, parameterNumber=3))
    assert hours(source, "param_209_6_3") == [[-3, 0]]


@pytest.mark.parametrize("negative", [2**31 + 2000, 2**32 - 2000])
def test_a_level_may_be_negative(opened, negative):
    keys = {"typeOfFirstFixedSurface": 109, "scaleFactorOfFirstFixedSurface": 9}
    source = opened(*(message(**keys, scaledValueOfFirstFixedSurface=n) for n in (2000, negative)))
    assert source.axes["z"].values.tolist() == [-2e-6, 2e-6]


def test_satellite_images_are_a_series_of_channels(tmp_path):
    def image(wavenumber, time):
        keys = {"productDefinitionTemplateNumber": 31, "NB": 1, "discipline": 3}
        keys |= {"scaleFactorOfCentralWaveNumber": 0, "scaledValueOfCentralWaveNumber": wavenumber}
        return message(time, dataTime=time, **keys, parameterNumber=2)

    images = (image(wavenumber, time) for wavenumber in (92593, 161290) for time in (0, 15))
    source = scanned(write_grib(tmp_path / "a.grib2", *images))[""]
    assert list(values(source).values()) == [[0, 15], [0, 15]]
    assert [p.label.split(" (")[1] for p in source.parameters.values()] == ["10.8 µm)", "6.2 µm)"]


@pytest.mark.parametrize(
    ("keys", "one_series"),
    [
        ({"sample": FIRST, "marsClass": "mc"}, True),
        ({"sample": FIRST, "marsClass": "j5"}, True),
        ({"productionStatusOfProcessedData": 3}, True),
        ({"sample": FIRST, "marsClass": "od"}, False),
        ({}, False),
    ],
)
def test_short_forecasts_are_one_series_in_a_reanalysis(tmp_path, keys, one_series):
    messages = (message(dataTime=t, step=s, **keys) for t in (0, 1200) for s in (3, 6, 9, 12))
    found = scanned(write_grib(tmp_path / "a.grib", *messages))
    assert [len(times(source)) for source in found.values()] == ([8] if one_series else [4, 4])


def test_forecasts_that_overlap_are_runs_whatever_their_class(tmp_path):
    keys = {"sample": FIRST, "marsClass": "mc"}
    messages = (message(dataTime=t, step=s, **keys) for t in (0, 1200) for s in (0, 12, 24))
    assert len(scanned(write_grib(tmp_path / "a.grib", *messages))) == 2


def test_analyses_with_forecasts_between_them_need_no_label(tmp_path):
    analyses = [message(shortName="2t", dataTime=time) for time in (0, 600)]
    sums = [rain(end - 3, end, dataTime=time) for time in (0, 600) for end in (3, 6)]
    found = scanned(write_grib(tmp_path / "a.grib", *analyses, *sums))
    assert values(found[""]) == {"t2m": [0, 0], "tp": [3] * 4}


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize(
    ("grid", "flag", "follows"),
    [("rotated", 1, True), ("rotated", 0, False), ("regular", 1, False)],
)
def test_components_that_follow_the_grid(opened, edition, grid, flag, follows):
    keys = {"sample": f"{grid}_ll_sfc_grib{edition}", "grid": REGULAR, "uvRelativeToGrid": flag}
    u, t = opened(*(message(shortName=n, **keys) for n in ("10u", "2t"))).parameters.values()
    assert (u.grid_relative, t.grid_relative) == (follows, False)
    assert u.standard_name == ("x_wind" if follows else "eastward_wind")


def test_codes_are_never_averaged(opened):
    kinds = message(np.resize([1, 5, 255], 20), shortName="ptype")
    source = opened(
        kinds, message(sample=FIRST, shortName="slt"), message(sample=FIRST, paramId=30)
    )
    assert not any(parameter.blends for parameter in source.parameters.values())
    assert source.parameters["ptype"].categories[5] == "Snow"
    assert flat(source, "ptype", [-10, 0, 10], [60] * 3) == [1, 5, None]


def test_a_centre_may_have_a_statistic_of_its_own(opened):
    source = opened(statistic(196, lengthOfTimeRange=3, **ending(1, 1, 3)))
    assert hours(source, *source.parameters) == [[0, 3]]


@pytest.mark.parametrize("header", [b"\0\0\0\x16" * 3000, b"A line of a long header\n" * 3000])
def test_a_long_header_is_skipped(opened, header):
    assert list(values(opened(header, message(3), b"\0" * 100)).values()) == [[3]]


def test_four_sevens_in_a_bulletin_header_are_no_damage(opened):
    header = b"****0000077771****\nYGUZ98 KWBN 292156\r\r\n"
    assert times(opened(header, message(), header, message(step=1)))[1] == "2020-01-01T01:00:00Z"


def test_what_is_left_of_an_older_file_is_ignored_with_a_warning(opened):
    source = opened(message(3), message(4)[50:])
    assert list(values(source).values()) == [[3]]
    assert "part of a message" in source.warnings[0]

"""GRIB fields as parameters, axes and runs; the index; damaged files."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import numpy as np
import pytest

from catalog.publishing.readers import get_reader
from catalog.sampling.axes import Span
from catalog.sources.grib import codes, fields
from catalog.sources.kinds import open_file, sniff
from ogcapi.errors import SourceError, Unavailable
from ogcapi.progress import quietly
from tests.files import open_source
from tests.filetypes.writers import REGULAR, flat, message, times, write_grib

CORNER = -10, 60


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.grib"


def opened(path, *messages, **options):
    return open_file(write_grib(path, *messages), options)


def runs(path, *messages):
    found = get_reader("file").scan([write_grib(path, *messages)], {}, quietly)
    return {run.name: open_source(run.description) for run in found}


def pressure(level, step=0, **keys):
    return message(
        level + step, shortName="t", typeOfLevel="isobaricInhPa", level=level, step=step, **keys
    )


def accumulated(value, steps, **keys):
    return message(
        value, productDefinitionTemplateNumber=8, shortName="tp", stepRange=steps, **keys
    )


def test_no_field_is_dropped_from_mixed_levels_and_steps(path):
    source = opened(
        path,
        message(2, shortName="2t"),
        message(10, shortName="10u", step=6),
        pressure(850, 6),
        pressure(500),
        pressure(850),
        message(1, shortName="t", typeOfLevel="surface"),
    )
    assert list(source.parameters) == ["t2m", "u10", "t_isobaricInhPa", "t_surface"]
    assert times(source) == ["2020-01-01T00:00:00Z", "2020-01-01T06:00:00Z"]
    assert (source.axes["z"].values.tolist(), source.axes["z"].units) == ([500, 850], "hPa")
    assert source.axes["height"].values.tolist() == [2, 10]
    assert flat(source, "t_isobaricInhPa", *CORNER) == [500, 850, None, 856]
    assert flat(source, "u10", *CORNER, spans={"z": (Span(850, 850),)}) == [10]
    assert flat(source, "t_surface", *CORNER) == [1]
    assert source.parameters["u10"].unit == "m s-1"
    assert source.metadata.reference_time == datetime(2020, 1, 1, tzinfo=UTC)


@pytest.mark.parametrize("sample", ["regular_ll_pl_grib1", "regular_ll_pl_grib2"])
def test_levels_below_one_hectopascal(path, sample):
    high = message(7, sample, shortName="t", typeOfLevel="isobaricInPa", level=40)
    source = opened(path, high, pressure(850, sample=sample))
    assert source.axes["z"].values.tolist() == [0.4, 850]
    assert flat(source, "t", *CORNER) == [7, 850]


def test_soil_layers_keep_their_fractions(path):
    def layer(top, bottom):
        keys = {}
        for which, value in ("First", top), ("Second", bottom):
            keys[f"typeOf{which}FixedSurface"] = 106
            keys[f"scaleFactorOf{which}FixedSurface"] = 2
            keys[f"scaledValueOf{which}FixedSurface"] = value
        return message(top, **keys)

    source = opened(path, layer(0, 10), layer(10, 40), layer(40, 100))
    axis = source.axes["z"]
    assert (axis.values.tolist(), axis.units, axis.positive) == ([0, 0.1, 0.4], "m", "down")


def test_ensemble_members_are_a_dimension(path):
    members = [
        message(10 * n, productDefinitionTemplateNumber=1, shortName="2t", number=n)
        for n in (2, 0, 1)
    ]
    source = opened(path, *members)
    assert source.axes["member"].values.tolist() == [0, 1, 2]
    assert flat(source, "t2m", *CORNER) == [0, 10, 20]


@pytest.mark.parametrize(
    ("dimension", "key", "keys"),
    [
        ("percentile", "percentileValue", {"productDefinitionTemplateNumber": 6}),
        ("frequency", "frequencyNumber", {"sample": "GRIB1", "localDefinitionNumber": 13}),
        ("frequency", "waveFrequencyNumber", {"productDefinitionTemplateNumber": 99}),
    ],
)
def test_other_dimensions(path, dimension, key, keys):
    source = opened(path, *(message(n, **keys, **{key: n}) for n in (9, 1)))
    assert source.axes[dimension].values.tolist() == [1, 9]
    assert flat(source, *source.parameters, *CORNER) == [1, 9]


def test_fields_that_share_every_coordinate_are_all_served(path):
    source = opened(path, accumulated(1, "6-12"), accumulated(2, "0-12"))
    assert [flat(source, name, *CORNER) for name in ("tp", "tp_2")] == [[1], [2]]
    assert times(source) == ["2020-01-01T12:00:00Z"]
    assert "tp_2" in source.warnings[0]


def test_a_parameter_that_eccodes_does_not_know(path):
    source = opened(path, message(parameterCategory=190, parameterNumber=77))
    assert list(source.parameters) == ["param_0_190_77"]


def test_a_message_that_holds_two_fields(path):
    """As NCEP writes winds: sections 4 to 7 again, with the first field's bitmap."""

    def sections(data):
        found, offset = {}, 16
        while offset < len(data) - 4:
            length = int.from_bytes(data[offset : offset + 4])
            found[data[offset + 4]] = data[offset : offset + length]
            offset += length
        return found

    gaps = np.where(np.arange(20) == 1, np.nan, np.arange(20))
    u, v = (sections(message(gaps + n, shortName=name)) for n, name in [(1, "10u"), (2, "10v")])
    body = b"".join([*u.values(), v[4], v[5], b"\0\0\0\6\6\xfe", v[7], b"7777"])
    source = opened(path, b"GRIB\0\0\0\2" + (len(body) + 16).to_bytes(8) + body)
    assert flat(source, "u10", [-10, 0, 10], [60] * 3) == [1, None, 3]
    assert flat(source, "v10", [-10, 0, 10], [60] * 3) == [2, None, 4]


def test_bulletin_headers_and_padding_are_skipped(path):
    header = b"\1\r\r\n123\r\r\nHTXA85 GRIB 010000\r\r\n"
    source = opened(path, header, pressure(500), b"\0" * 70_000, header, pressure(850), b"\3")
    assert flat(source, "t", *CORNER) == [500, 850]


def test_text_that_mentions_grib_is_not_grib(path):
    path.write_text("GRIB files, by station\n")
    assert sniff(str(path)) is None


def test_forecast_runs_become_instances(path):
    found = runs(path, *(pressure(500, step, dataTime=t) for t in (1200, 0) for step in (0, 6)))
    assert {name: times(source) for name, source in found.items()} == {
        "2020-01-01T00:00:00Z": ["2020-01-01T00:00:00Z", "2020-01-01T06:00:00Z"],
        "2020-01-01T12:00:00Z": ["2020-01-01T12:00:00Z", "2020-01-01T18:00:00Z"],
    }
    assert [source.metadata.reference_time.hour for source in found.values()] == [0, 12]


def test_analyses_are_one_series(path):
    days = 20200101, 20200102
    analyses = [pressure(500, dataDate=day) for day in days]
    found = runs(path, *analyses, *(accumulated(1, "0-24", dataDate=day) for day in days))
    assert list(found) == [""]
    assert len(times(found[""])) == 3
    assert found[""].metadata.reference_time is None


def test_the_short_forecasts_of_a_reanalysis_are_one_series(path):
    keys = {"sample": "regular_ll_sfc_grib1", "marsClass": "ea", "shortName": "tp"}
    found = runs(path, *(message(dataTime=t, step=s, **keys) for t in (600, 1800) for s in (1, 2)))
    assert [time[11:13] for time in times(found[""])] == ["07", "08", "19", "20"]


def test_chosen_variables(path):
    both = pressure(500), message(shortName="2t")
    assert list(opened(path, *both, variables="t2m").parameters) == ["t2m"]
    with pytest.raises(SourceError, match="It has: t, t2m"):
        opened(path, *both, variables="wind")


def test_only_the_messages_asked_for_are_decoded(path, monkeypatch):
    source = opened(path, *(pressure(level, step) for level in (500, 850) for step in range(10)))
    decodings, values = [], codes.Message.values
    monkeypatch.setattr(codes.Message, "values", lambda m: decodings.append(1) or values(m))
    assert flat(source, "t", *CORNER, spans={"z": (Span(850, 850),)})[3] == 853
    assert len(decodings) == 10


def test_the_index_is_built_once_and_again_when_lost(path, home, monkeypatch):
    built, build = [], fields._build
    monkeypatch.setattr(fields, "_build", lambda *a: built.append(1) or build(*a))
    location = write_grib(path, pressure(500))
    for harm, count in [
        (lambda: None, 1),
        (lambda: None, 1),
        (lambda: next(home.rglob("*.json")).write_text('{"sta'), 2),
        (lambda: shutil.rmtree(home), 3),
        (lambda: (shutil.rmtree(home), home.touch()), 4),
    ]:
        harm()
        assert flat(open_file(location, {}), "t", *CORNER) == [500]
        assert len(built) == count


def test_a_rewritten_file_is_never_read_by_its_old_index(path):
    old = opened(path, pressure(500), pressure(850))
    new = opened(path, b"\0", pressure(700), pressure(850), pressure(925))
    assert old.changed()
    with pytest.raises(Unavailable):
        flat(old, "t", *CORNER)
    assert flat(new, "t", *CORNER) == [700, 850, 925]


@pytest.mark.parametrize("threaded", [True, False])
def test_sixteen_threads_index_and_decode_at_once(tmp_path, configure, monkeypatch, threaded):
    configure(CHUNK_CACHE_BYTES=0)
    if not threaded:
        monkeypatch.setattr(codes, "_threaded", lambda library: False)
    steps = {"iDirectionIncrementInDegrees": 0.25, "jDirectionIncrementInDegrees": 0.25}
    grid, values = REGULAR | steps | {"Ni": 161, "Nj": 121}, np.arange(161 * 121) % 251
    locations = []
    for packing in "jpeg", "ccsds", "simple", "complex_spatial_differencing":
        keys = {"grid": grid, "packingType": f"grid_{packing}"}
        fields = (message(values + step, step=step, **keys) for step in range(4))
        locations.append(write_grib(tmp_path / packing, *fields))

    def read(location):
        return open_file(location, {}).variables["t"].array.whole().reshape(4, -1)

    with ThreadPoolExecutor(16) as pool:
        for answer in pool.map(read, locations * 8):
            assert (answer == values + np.arange(4)[:, None]).all()


@pytest.mark.parametrize("sample", ["regular_ll_pl_grib1", "regular_ll_pl_grib2"])
def test_truncated_and_damaged_files_are_refused(path, sample):
    good = pressure(500, sample=sample)
    for length in range(4, len(good), 7):
        with pytest.raises(SourceError, match="truncated"):
            opened(path, good, good[:length])
    for bad in good[:-1] + b"8", b"\0" * 20 + good[20:], good[:60] + good[70:]:
        with pytest.raises(SourceError, match="damaged"):
            opened(path, good, bad, good)


def test_a_grid_of_the_wrong_size_is_refused(path):
    with pytest.raises(SourceError, match="damaged"):
        opened(path, message(np.arange(20.0), grid=REGULAR | {"Ni": 6}))


@pytest.mark.parametrize(
    ("keys", "byte", "value"),
    [
        ({"sample": "regular_ll_sfc_grib1"}, 63, 4),  # The number of vertical coordinates.
        ({"sample": "regular_ll_sfc_grib1"}, 65, 4),  # The kind of grid.
        ({"sample": "regular_ll_sfc_grib1"}, 94, 0),  # The bitmap's length.
        ({}, 126, 255),  # The unit of time.
        ({"packingType": "grid_jpeg"}, 190, 4),  # The image's width.
        ({"packingType": "grid_complex_spatial_differencing"}, 174, 4),  # The number of groups.
        ({"packingType": "grid_complex_spatial_differencing"}, 178, 255),  # Their width.
    ],
)
def test_damage_that_would_crash_or_hang_eccodes_is_refused(path, keys, byte, value):
    data = bytearray(message(np.where(np.arange(20) == 3, np.nan, np.arange(20)), **keys))
    data[byte] = value
    with pytest.raises(SourceError, match="damaged"):
        opened(path, data)

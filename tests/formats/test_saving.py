"""The registry, and writing block by block."""

import subprocess
import sys
import weakref
from dataclasses import replace

import numpy as np
import pyarrow.parquet as pq
import pytest
import xarray as xr

from catalog.formats import FORMATS, Format, register
from catalog.sampling.sample import Kind
from ogcapi.errors import MissingExtra
from tests.formats.samples import ABOUT, CASES, MEMBERS, grid, hours, levels, three, whole

BLOCKWISE = ["GeoJSON", "CSV", "NetCDF", "Parquet"]


def by_axes(sample):
    first, second, *rest = sample.axes
    for i in range(len(first)):
        for part in slice(0, 2), slice(2, None):
            axes = (first.take(slice(i, i + 1)), second.take(part), *rest)
            values = {name: array[i : i + 1, part] for name, array in sample.values.items()}
            yield replace(sample, axes=axes, values=values)


def by_station(sample):
    for i, rows in enumerate([slice(0, sample.starts[1]), slice(sample.starts[1], None)]):
        yield replace(
            sample,
            x=sample.x[rows],
            y=sample.y[rows],
            along=tuple(axis.take(rows) for axis in sample.along),
            values={name: array[rows] for name, array in sample.values.items()},
            starts=np.zeros(1, int),
            ids=sample.ids[i : i + 1],
            labels=sample.labels[i : i + 1],
        )


SPLITS = {
    "grid": (grid(MEMBERS, hours(0, 6, 12), levels(1000, 850)), by_axes),
    "cells": (three(Kind.MULTIPOINT, MEMBERS, hours(0, 6, 12)), by_axes),
    "stations": (CASES["stations"][1][0], by_station),
    "moorings": (CASES["moorings"][1][0], by_station),
}


@pytest.mark.parametrize("case", SPLITS)
@pytest.mark.parametrize("name", BLOCKWISE)
def test_blocks_make_the_same_file_as_the_whole(tmp_path, name, case):
    (sample, split), (one, many) = SPLITS[case], (tmp_path / "one", tmp_path / "many")
    one.write_bytes(whole(FORMATS[name].write([sample], ABOUT)))
    assert FORMATS[name].save(split(sample), ABOUT, many)
    if name == "NetCDF":
        xr.testing.assert_identical(*(xr.load_dataset(p, engine="netcdf4") for p in (one, many)))
    elif name == "Parquet":
        assert pq.read_table(many).equals(pq.read_table(one), check_metadata=True)
    else:
        assert many.read_bytes() == one.read_bytes()
    assert sorted(tmp_path.iterdir()) == [many, one]


@pytest.mark.parametrize("name", BLOCKWISE)
def test_blocks_are_not_held(tmp_path, monkeypatch, name):
    from catalog.formats.spool import Spool

    def watched(spool, original=Spool.__iter__):
        alive = []
        for sample in original(spool):
            alive.append(weakref.ref(sample.values["sst"]))
            most.append(sum(ref() is not None for ref in alive))
            yield sample

    most = []
    monkeypatch.setattr(Spool, "__iter__", watched)
    assert FORMATS[name].blockwise
    FORMATS[name].save((grid(hours(step)) for step in range(10)), ABOUT, tmp_path / "answer")
    assert 0 < max(most) <= 3


def test_no_blocks_make_no_file(tmp_path):
    assert not FORMATS["NetCDF"].save(iter([]), ABOUT, tmp_path / "answer")
    assert not list(tmp_path.iterdir())


def test_a_long_body_leaves_no_file_behind(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    sample = grid(x=np.arange(500) / 10, y=np.arange(500) / 10)
    body = FORMATS["NetCDF"].write([sample], ABOUT)
    assert not isinstance(body, bytes)
    assert not list(tmp_path.iterdir())
    (tmp_path / "answer.nc").write_bytes(whole(body))
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "answer.nc").sst, sample.values["sst"])


def test_a_name_is_registered_once():
    with pytest.raises(ValueError, match="already registered"):
        register(Format("csv", "text/plain", "txt", "nowhere.write"))


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr("ogcapi.extras.find_spec", lambda name: None)
    assert not FORMATS["Parquet"].available
    with pytest.raises(MissingExtra, match=r"\[parquet\]"):
        FORMATS["Parquet"].write([grid()], ABOUT)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
@pytest.mark.parametrize("name", FORMATS)
def test_memory_for_ten_million_values(name):
    command = [sys.executable, "-m", "tests.formats.peak", name]
    extra, body, raw = map(int, subprocess.check_output(command).split()[:3])
    assert extra < 3 * max(body, raw)

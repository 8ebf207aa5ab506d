"""Samples of every kind, and the rows that each must give, worked out one value at a time."""

import math
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pyproj

from catalog.formats import About
from catalog.sampling.axes import Axis, TimeAxis
from catalog.sampling.crs import CRS84, WEB_MERCATOR, Crs
from catalog.sampling.sample import Kind, ParameterInfo, Sample

ABOUT = About("Forecast", "http://testserver/collections/forecast/area", "CC0-1.0", "The office")
HOUR = 3_600_000_000
MARCH = 1_614_556_800_000_000
SST = ParameterInfo("sst", "Sea temperature", "At the skin", "K", "sea_surface_temperature")
WIND = ParameterInfo("wind", unit="m s-1")
COUNT = ParameterInfo("count", data_type="integer")
ICE = ParameterInfo("ice", "Ice", data_type="integer", categories={1: "open water", 4: "fast_ice"})
ROTATED = Crs.from_proj(
    pyproj.CRS.from_cf(
        {
            "grid_mapping_name": "rotated_latitude_longitude",
            "grid_north_pole_latitude": 37.5,
            "grid_north_pole_longitude": 177.5,
        }
    )
)


def hours(*steps):
    return TimeAxis("t", MARCH + np.array(steps) * HOUR)


def levels(*values):
    return Axis("z", np.array(values, float), label="pressure", units="hPa", positive="down")


MEMBERS = Axis("member", np.array([3, 1]))
SCENARIOS = Axis("scenario", np.array(["low", 'high, "très"']))


def make(kind, x, y, *axes, parameters=(SST, COUNT, ICE), crs=CRS84, **rest):
    """Every value differs, and every seventh is a gap."""
    parameters = {parameter.name: parameter for parameter in parameters}
    if "starts" in rest:
        rest["starts"] = np.array(rest["starts"])
    frame = Sample(kind, np.array(x, float), np.array(y, float), crs, axes, **rest)
    values = {}
    for shift, (name, parameter) in enumerate(parameters.items()):
        counted = np.arange(math.prod(frame.shape)).reshape(frame.shape)
        if parameter.categories:
            array = np.where(counted % 2, 1, 4).astype(np.float32)
        elif parameter.data_type == "integer":
            array = counted * 1000.0 + 16_777_217
        else:
            array = (287.15 + counted / 100).astype(np.float32)
        array[counted % 7 == 3 + shift] = np.nan
        if frame.inside is not None:
            array[..., ~frame.inside] = np.nan
        values[name] = array
    return replace(frame, parameters=parameters, values=values)


def grid(*axes, x=(10, 10.5, 11), y=(50, 51), **rest):
    return make(Kind.GRID, x, y, *axes, **rest)


def three(kind, *axes, **rest):
    return make(kind, [10, -20.25, 30], [1, 2.5, 3], *axes, **rest)


def point(*axes, **rest):
    return make(Kind.POSITIONS, [10], [50], *axes, **rest)


def stations(*along, starts=(0, 3), ids=("007", "A,1"), **rest):
    count = len(along[0])
    x, y = ([a] * starts[1] + [b] * (count - starts[1]) for a, b in [(5, -6.5), (52, 53.25)])
    rest = {"along": along, "starts": starts, "ids": ids, "labels": ("Zürich", "B")} | rest
    return make(Kind.SERIES, x, y, **rest)


# 29 and 30 February 2000.
DAYS_360 = TimeAxis("t", (30 * 360 + np.array([58, 59])) * 24 * HOUR, calendar="360_day")
BOUNDED = replace(hours(12, 36), bounds=MARCH + np.array([[0, 24], [24, 48]]) * HOUR)
NOTCH = np.array([[True, True, False], [False, True, True]])
SCATTERED = (hours(0, 0, 1, 2, 3, 4, 5), levels(1, 2, 3, 4, 5, 6, 7))

CASES = {
    "map": ("Grid", [grid()]),
    "cube": ("Grid", [grid(hours(0, 6, 12), levels(1000, 850))]),
    "bounded": ("Grid", [grid(BOUNDED)]),
    "polygon": ("Grid", [grid(hours(0, 6), inside=NOTCH)]),
    "antimeridian": ("Grid", [grid(hours(0), x=(179.9, 180.1, 180.3))]),
    "ensemble": ("Grid", [grid(SCENARIOS, MEMBERS, hours(0, 6))]),
    "mercator": ("Grid", [grid(hours(0), x=(0, 1e3, 2e3), y=(5e6, 5.001e6), crs=WEB_MERCATOR)]),
    "rotated": ("Grid", [grid(hours(0), crs=ROTATED)]),
    "360_day": ("Grid", [grid(DAYS_360)]),
    "mixed": ("Grid", [grid(hours(0, 6)), grid(hours(6), levels(850, 500), parameters=[WIND])]),
    "point": ("Point", [point()]),
    "level": ("Point", [point(levels(2))]),
    "instant": ("PointSeries", [point(hours(0))]),
    "series": ("PointSeries", [point(hours(0, 6, 12, 18), levels(2))]),
    "fractions": ("PointSeries", [point(TimeAxis("t", MARCH + np.array([0, 250_000])))]),
    "profile": ("VerticalProfile", [point(hours(0), levels(1000, 850.5))]),
    "column": ("Grid", [point(hours(0, 6), levels(1000, 850))]),
    "positions": ("PointSeries", [three(Kind.POSITIONS, MEMBERS, hours(0, 6))]),
    "heights": ("PointSeries", [three(Kind.POSITIONS, hours(0, 6), along=(levels(1, 2, 1),))]),
    "places": (
        "PointSeries",
        [
            point(hours(0, 6), ids=("a",), labels=("First",)),
            make(Kind.POSITIONS, [1], [2], hours(6, 12), ids=("b",), labels=("Second",)),
        ],
    ),
    "cells": ("MultiPoint", [three(Kind.MULTIPOINT)]),
    "cells at a time": ("MultiPoint", [three(Kind.MULTIPOINT, hours(0), levels(5, 10))]),
    "cells in time": ("MultiPointSeries", [three(Kind.MULTIPOINT, hours(0, 6), levels(5, 10))]),
    "corridor": ("MultiPoint", [three(Kind.MULTIPOINT, along=(hours(6, 0, 6), levels(1, 2, 3)))]),
    "corridor levels": (
        "MultiPoint",
        [three(Kind.MULTIPOINT, levels(1, 2), along=(hours(6, 0, 6),))],
    ),
    "line": ("MultiPoint", [three(Kind.TRAJECTORY)]),
    "line at a time": ("Trajectory", [three(Kind.TRAJECTORY, hours(0))]),
    "line in time": ("Trajectory", [three(Kind.TRAJECTORY, MEMBERS, hours(0, 6), levels(1, 2))]),
    "line z": ("Trajectory", [three(Kind.TRAJECTORY, hours(0, 6), along=(levels(1, 2, 3),))]),
    "line m": ("Trajectory", [three(Kind.TRAJECTORY, levels(1, 2), along=(hours(0, 1, 2),))]),
    "flights": (
        "Trajectory",
        [three(Kind.TRAJECTORY, along=(hours(0, 1, 2), levels(1, 2, 3)), starts=[0, 2])],
    ),
    "loop": ("Trajectory", [make(Kind.TRAJECTORY, [0, 1, 1, 0], [0, 0, 1, 0], hours(0))]),
    "stations": ("PointSeries", [stations(hours(0, 1, 2, 1, 5))]),
    "moorings": ("Grid", [stations(hours(0, 0, 1, 1, 2), levels(5, 10, 10, 5, 10))]),
    "casts": (None, [stations(*SCATTERED, starts=(0, 6))]),
    "some levels": ("PointSeries", [stations(hours(0, 1, 1, 1), levels(np.nan, np.nan, 2, 2))]),
}


def time_text(micros, calendar):
    if calendar == "360_day":
        year, day = divmod(micros // (24 * HOUR), 360)
        return f"{1970 + year}-{day // 30 + 1:02}-{day % 30 + 1:02}T00:00:00"
    return (datetime(1970, 1, 1) + timedelta(microseconds=micros)).isoformat()


def key(name, x, y, others, geographic=True):
    """Where a value is: `others` has t, z, location and custom dimensions, where they apply."""
    others = {k: v for k, v in others.items() if v is not None and v == v and v != ""}
    if "t" in others:
        text = others["t"].removesuffix("Z")
        others["t"] = text.rstrip("0").rstrip(".") if "." in text else text
    x = x % 360 if abs(x) <= 360 and geographic else x
    return (name, round(x, 6), round(y, 6), *sorted(others.items()))


def facts(rows):
    """Sorted (place, value) pairs without the gaps. Values are compared as float32 shows them."""
    kept = [(place, value) for place, value in rows if value is not None and value == value]
    return sorted((place, round(float(value), 3)) for place, value in kept)


def expected(samples):
    rows = []
    for sample in samples:
        for index in np.ndindex(*sample.shape):
            cell = index[-1]
            at = [*zip(sample.axes, index, strict=False), *((a, cell) for a in sample.along)]
            others = {}
            for axis, i in at:
                value = axis.values[i].item()
                others[axis.name] = time_text(value, axis.calendar) if axis.name == "t" else value
            if sample.ids:
                place = cell if sample.kind is Kind.POSITIONS else sum(sample.starts <= cell) - 1
                others["location"] = sample.ids[place]
            x, y = sample.x[cell], sample.y[index[-2] if sample.kind is Kind.GRID else cell]
            rows += [(key(n, x, y, others), v[index]) for n, v in sample.values.items()]
    return facts(rows)


def whole(body):
    return body if isinstance(body, bytes) else b"".join(body)

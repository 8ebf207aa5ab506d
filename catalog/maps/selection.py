"""From a request's parameters to the one time, level and member that a map or a tile shows."""

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from django.http.response import HttpResponseBase

from catalog.api import selection
from catalog.api.selection import DataSelectionSerializer, LevelsField, NamesField
from catalog.sampling import calendars
from catalog.sampling.axes import TIME, Axis, TimeAxis
from catalog.sampling.query import Query
from catalog.sampling.shapes import Box
from catalog.sampling.source import Source
from ogcapi.conf import settings
from ogcapi.errors import InvalidParameter, NotFound
from ogcapi.times import SECOND


class LayerSerializer(DataSelectionSerializer):
    """The parameters that every map and every tile takes."""

    others = "Each id in `extent.custom` is a parameter. By default it is its first value."

    parameter_name = NamesField("A key of `parameter_names`. By default, the first.")
    z = LevelsField("A level, in the data's own units. By default, the first.", "850")


class LayerSelection:
    """What a request selects of a source, with the defaults of maps for what it leaves out."""

    def __init__(self, given: dict[str, Any], source: Source) -> None:
        """`given` is the validated data of a LayerSerializer."""
        if not source.parameters:
            raise NotFound("This collection has no parameters to show.")
        self.given = given
        known = list(source.parameters)
        self.names = selection.choose_parameters(given.get("parameter_name") or known[0], known)
        self.source = selection.prepare(source, given, self.names)
        """The source, filtered and in the units that are asked for."""
        self.query = Query(
            Box(-180, -90, 180, 90),
            self.names,
            times=given.get("datetime"),
            spans=selection.spans_of(given),
            linear=given.get("method") == "linear",
        )
        self.seconds_left = math.inf
        """For how long the steps that the clock has chosen stay the nearest to now."""

    @property
    def name(self) -> str:
        """The parameter, for a picture, which can show only one."""
        if len(self.names) > 1:
            message = f"A map shows one parameter. Try parameter-name={self.names[0]}"
            raise InvalidParameter("parameter-name", message)
        return self.names[0]

    def steps(self, axes: Sequence[Axis], whole: Sequence[str] = ()) -> tuple[Axis, ...] | None:
        """Cut each axis to one step, or return None if the request matches no step of one.

        The axes that are named in `whole` keep all that is selected, for `aggregate` to reduce.
        Raises InvalidParameter if the request selects several steps of any other.
        """
        chosen = []
        for axis in axes:
            asked = self.query.times if axis.name == TIME else self.query.spans.get(axis.name)
            if not len(axis):
                return None
            if asked or axis.name in whole:
                axis = self.query.select(axis)
            elif isinstance(axis, TimeAxis):
                axis = self._nearest_to_now(axis)
            else:
                axis = axis.take(slice(1))
            if not len(axis):
                return None
            if len(axis) > 1 and axis.name not in whole:
                raise too_many_steps(axis)
            chosen.append(axis)
        return tuple(chosen)

    def _nearest_to_now(self, axis: TimeAxis) -> TimeAxis:
        now = int(calendars.from_unix(np.array([int(time.time() * SECOND)]), axis.calendar)[0])
        chosen = axis.nearest(np.array([now]))
        after = np.searchsorted(axis.ascending, chosen.values[0], "right")
        if after < len(axis):
            halfway = (int(chosen.values[0]) + int(axis.ascending[after])) / 2
            self.seconds_left = min(self.seconds_left, (halfway - now) / SECOND)
        return chosen


def too_many_steps(axis: Axis) -> InvalidParameter:
    name, reduced = ("datetime", "time") if axis.name == TIME else (axis.name, axis.name)
    return InvalidParameter(
        name,
        f"It selects {len(axis):,} steps, and a map shows one. Give one, or combine them with "
        f"aggregate={reduced}:mean. Try {name}={axis.take(slice(1)).text()[0]}",
    )


def describe_steps(axes: Sequence[Axis] | None) -> list[Any]:
    """Return JSON that tells one choice of steps from another, for an ETag."""
    return [(axis.name, axis.values.tolist()) for axis in axes or ()]


def limit_caching(response: HttpResponseBase, seconds: float) -> None:
    """Keep a finished response from being reused for longer than it stays true."""
    usual = f"max-age={settings.CACHE_SECONDS}"
    if seconds < settings.CACHE_SECONDS:
        shorter = f"max-age={max(math.floor(seconds), 0)}"
        response["Cache-Control"] = response["Cache-Control"].replace(usual, shorter)

"""The index of a GRIB file: what each field is, and where."""

import calendar
from collections.abc import Callable
from typing import Any, NamedTuple

from catalog.sources.grib.checks import check
from catalog.sources.grib.codes import Message, open_message
from catalog.sources.grib.messages import Ranges, find_fields
from catalog.storage.blobs import Blob
from catalog.storage.indexes import remembered
from ogcapi.errors import SourceError
from ogcapi.progress import Progress, quietly

DIMENSIONS = {
    "member": "number",
    "percentile": "percentileValue",
    "frequency": "frequencyNumber",
    "direction": "directionNumber",
}
DETAILS = {
    "derivedForecast": "statistic",
    "probabilityType": "probability",
    "lowerLimit": "lower",
    "upperLimit": "upper",
    "constituentType": "constituent",
    "aerosolType": "aerosol",
    "scaledValueOfFirstWavelength": "wavelength",
    "scaledValueOfCentralWaveNumber": "wavenumber",
    "tileIndex": "tile",
}
"""What else can tell two fields of one parameter apart."""
REANALYSES = frozenset({"e2", "e4", "e5", "e6", "ea", "ei", "ep", "er", "l5", "rr", "ur"})
"""ECMWF's classes, whose accumulations are stored as short forecasts."""
PRESSURE = "isobaricInhPa"


class Quantity(NamedTuple):
    """What the fields of one parameter have in common."""

    name: str
    level_type: str
    step_type: str
    detail: str
    grid: str
    dimensions: str
    label: str
    unit: str
    standard_name: str
    level_unit: str


class GribField(NamedTuple):
    quantity: Quantity
    reference: int
    """Seconds since 1970."""
    valid: int
    analysis: bool
    """Whether it starts at its reference time."""
    reanalysis: bool
    top: float | None
    bottom: float | None
    place: list[int]
    """On each of the quantity's further dimensions."""
    precise: bool
    """Whether float32 would lose some of its digits."""
    centre: str
    ranges: Ranges
    location: str


def _seconds(date: int, time: int, second: int = 0) -> int:
    year, month, day = date // 10_000, date // 100 % 100, date % 100
    return calendar.timegm((year, month, day, time // 100, time % 100, second))


def _name(message: Message) -> str:
    if (name := message.get("cfVarName", str, "unknown")) not in ("unknown", "~", ""):
        return name
    keys = ["discipline", "parameterCategory", "parameterNumber"]
    keys = ["table2Version", "indicatorOfParameter"] if message.get("edition") == 1 else keys
    return "_".join(["param", *(str(message.get(key, int)) for key in keys)])


def _levels(message: Message) -> tuple[str, float | None, float | None, str]:
    """The type, both surfaces and their unit. Pressure levels are always in hPa."""
    kind = message.get("typeOfLevel", str, "unknown")
    if message.get("edition") == 1:
        code = message.get("indicatorOfTypeOfLevel", int)
        top, bottom = (message.get(key, float) for key in ("topLevel", "bottomLevel"))
        unit = {100: "hPa", 103: "m", 105: "m", 111: "cm", 112: "cm", 113: "K", 160: "m"}.get(code)
        top, bottom = (None, None) if code < 20 or code in (102, 200, 201) else (top, bottom)
        if kind == "isobaricInPa" and top is not None:
            top, bottom, unit = top / 100, None, "hPa"
    else:
        code = message.get("typeOfFirstFixedSurface", int)
        top, bottom = (_surface(message, which) for which in ("First", "Second"))
        unit = message.get("unitsOfFirstFixedSurface", str, "")
        if unit == "Pa":
            top, bottom = (None if n is None else round(n / 100, 10) for n in (top, bottom))
        unit = {"Pa": "hPa", "unknown": "", "-": ""}.get(unit, unit)
        if not unit and not (top or bottom) and code not in (104, 105, 118, 150, 151):
            top = bottom = None
    kind = {"isobaricInPa": PRESSURE, "unknown": f"level{code}"}.get(kind, kind)
    return kind, top, bottom, unit or ""


def _surface(message: Message, which: str) -> float | None:
    value = message.get(f"scaledValueOf{which}FixedSurface", int)
    factor = message.get(f"scaleFactorOf{which}FixedSurface", int, 0)
    return None if value is None else float(f"{value}e{-factor}")


def _describe(message: Message) -> list[Any]:
    """A Field's values up to its ranges."""
    get = message.get
    level_type, top, bottom, level_unit = _levels(message)
    place = {name: get(key, int) for name, key in DIMENSIONS.items()}
    # ECMWF numbers every field, also those that are not of an ensemble.
    ensemble = get("totalNumber", int) or get("dataType", str) in ("cf", "pf", "cp")
    ensemble = ensemble or get("typeOfEnsembleForecast", int) is not None
    place["member"] = place["member"] if place["member"] or ensemble else None
    place = {name: value for name, value in place.items() if value is not None}
    details = {word: get(key, float) for key, word in DETAILS.items()}
    label, unit, standard_name = (
        "" if (text := get(key, str, "")) in ("unknown", "~") else text
        for key in ("name", "units", "cfName")
    )
    quantity = Quantity(
        _name(message),
        level_type,
        get("stepType", str, "instant"),
        "_".join(f"{word}{value:g}" for word, value in details.items() if value is not None),
        get("md5GridSection", str),
        " ".join(place),
        label,
        unit.replace("**", ""),
        standard_name,
        level_unit,
    )
    second = get("second", int, 0)
    reference = _seconds(int(message.number("dataDate")), get("dataTime", int, 0), second)
    valid = _seconds(int(message.number("validityDate")), get("validityTime", int, 0), second)
    return [
        quantity,
        reference,
        valid,
        valid == reference or (quantity.step_type != "instant" and not get("startStep", int)),
        get("marsClass", str) in REANALYSES,
        top,
        bottom,
        list(place.values()),
        get("bitsPerValue", int, 0) > 24,
        get("centreDescription", str, ""),
    ]


def _build(blob: Blob, progress: Progress) -> dict[str, Any]:
    quantities: dict[Quantity, int] = {}
    rows, tried = [], set()
    for ranges in find_fields(blob):
        with open_message(blob, ranges) as message:
            check(message)
            quantity, *rest = _describe(message)
            if (packing := message.get("packingType", str)) not in tried:
                tried.add(packing)
                message.values()
        rows.append([quantities.setdefault(quantity, len(quantities)), *rest, ranges])
        progress("Indexing messages", sum(ranges[-1]), blob.size)
    if not rows:
        raise SourceError(f"{blob.location} holds no GRIB message.")
    progress("Indexing messages", blob.size, blob.size)
    return {"quantities": list(map(list, quantities)), "fields": rows}


def index_of(
    location: str, stamp: str, blob: Callable[[], Blob], progress: Progress = quietly
) -> dict[str, Any]:
    """JSON, built once for each version of the file. Raises SourceError."""
    return remembered(location, "grib", stamp, lambda: _build(blob(), progress))


def fields_of(index: dict[str, Any], location: str) -> list[GribField]:
    quantities = [Quantity(*values) for values in index["quantities"]]
    return [
        GribField._make([quantities[number], *rest, location]) for number, *rest in index["fields"]
    ]

"""The index of a GRIB file: what each field is, and where."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from catalog.sources.grib.checks import check
from catalog.sources.grib.codes import Message, open_message
from catalog.sources.grib.messages import Ranges, find_fields, lost_start
from catalog.sources.grib.periods import Period, lagged_run, period_of, reference_time
from catalog.sources.grib.products import Product, limit_of, product_of, radar_of
from catalog.storage.blobs import Blob
from catalog.storage.indexes import remembered
from ogcapi.errors import SourceError
from ogcapi.progress import Progress, quietly

VERSION = 2
"""Raise it when fields are described differently, so that older indexes are built again."""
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
REANALYSIS_STATUSES = (3, 8, 9, 10, 11)
"""The production statuses with which an edition 2 message says that it is of a reanalysis."""
ERA = frozenset({"e2", "e4", "e5", "e6", "ea", "ei", "ep", "er", "l5", "rr", "ur"})
"""ECMWF's classes that hold nothing but reanalyses."""
FORECASTS = frozenset({"od", "ai", "rd", "ti", "s2", "c3", "co", "la", "sr", "ml"})
"""ECMWF's classes whose short forecasts are the first steps of long ones."""
MEMBER_STATES = 99
"""ECMWF's classes from this number on are for tests and for each country's own models."""
LONGEST_BRIDGE = timedelta(hours=36)
"""The longest of the forecasts with which a reanalysis fills the time between its analyses."""
PRESSURE = "isobaricInhPa"


class Quantity(NamedTuple):
    """What the fields of one parameter have in common."""

    name: str
    level_type: str
    step_type: str
    detail: str
    grid: str
    dimensions: str
    level_unit: str
    method: str
    product: Product


class GribField(NamedTuple):
    quantity: Quantity
    reference: int
    """Its run, in seconds since 1970."""
    launched: int
    """When its forecast began. The members of a lagged ensemble begin before their run."""
    valid: int
    start: int | None
    """With `end`, the period that it stands for, if it has one."""
    end: int | None
    analysis: bool
    """Whether it starts at its reference time."""
    reanalysis: bool
    """Whether its labels say that it is, or may be, one of a reanalysis's short forecasts."""
    top: float | None
    bottom: float | None
    place: list[int]
    """On each of the quantity's further dimensions."""
    precise: bool
    """Whether float32 would lose some of its digits."""
    centre: str
    ranges: Ranges
    location: str
    remark: str = ""
    """What the publisher should know about its file."""


def _seconds(time: datetime | None) -> int | None:
    return None if time is None else int(time.replace(tzinfo=UTC).timestamp())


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
        if code == 117 and top is not None and top >= 2**15:
            top = bottom = 2**15 - top  # The sign bit of a southern potential vorticity.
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
    value = message.signed(f"scaledValueOf{which}FixedSurface")
    factor = message.get(f"scaleFactorOf{which}FixedSurface", int, 0)
    return None if value is None else float(f"{value}e{-factor}")


def _detail(message: Message) -> str:
    limits = {"lowerLimit": "Lower", "upperLimit": "Upper"}
    words = []
    for key, word in DETAILS.items():
        if key in limits and message.count(key):
            value = limit_of(message, limits[key])
        else:
            value = message.get(key, float)
        if value is not None:
            words.append(f"{word}{value:g}")
    return "_".join(words)


def _step_type(message: Message) -> str:
    try:
        return message.get("stepType", str, "instant")
    except message.library.KeyValueNotFoundError:
        return "period"  # The centre has a statistical process of its own.


def _period(message: Message, reference: datetime) -> Period:
    period = period_of(message, reference)
    if (radar := radar_of(message)) and radar.minutes and period.start is None:
        start = period.valid - timedelta(minutes=radar.minutes)
        return period._replace(start=start, end=period.valid, method=radar.method)
    return period


def _of_a_reanalysis(message: Message, lead: timedelta) -> bool:
    """A reanalysis says so, or is in an archive of ECMWF's and forecasts only hours ahead."""
    archive = message.get("marsClass", str)
    if archive in ERA or message.get("productionStatusOfProcessedData", int) in REANALYSIS_STATUSES:
        return True
    if archive in FORECASTS or not 0 < message.get("marsClass", int, 0) < MEMBER_STATES:
        return False
    return lead <= LONGEST_BRIDGE


def _describe(message: Message) -> list[Any]:
    """Return a GribField's values, up to its ranges."""
    get = message.get
    level_type, top, bottom, level_unit = _levels(message)
    place = {name: get(key, int) for name, key in DIMENSIONS.items()}
    # ECMWF numbers every field, also those that are not of an ensemble.
    ensemble = get("totalNumber", int) or get("dataType", str) in ("cf", "pf", "cp")
    ensemble = ensemble or get("typeOfEnsembleForecast", int) is not None
    lagged = lagged_run(message)
    ensemble = ensemble or lagged is not None
    place["member"] = place["member"] if place["member"] or ensemble else None
    place = {name: value for name, value in place.items() if value is not None}
    reference = reference_time(message)
    period = _period(message, reference)
    quantity = Quantity(
        _name(message),
        level_type,
        _step_type(message),
        _detail(message),
        get("md5GridSection", str),
        " ".join(place),
        level_unit,
        period.method,
        product_of(message, period.method),
    )
    return [
        quantity,
        *map(_seconds, (lagged or reference, reference, period.valid, period.start, period.end)),
        period.analysis,
        _of_a_reanalysis(message, (period.end or period.valid) - reference),
        top,
        bottom,
        list(place.values()),
        get("bitsPerValue", int, 0) > 24,
        get("centreDescription", str, ""),
    ]


def _build(blob: Blob, progress: Progress) -> dict[str, Any]:
    quantities: dict[Quantity, int] = {}
    rows: list[list[Any]] = []
    tried = set()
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
    return {
        "quantities": [[*quantity[:-1], list(quantity.product)] for quantity in quantities],
        "fields": rows,
        "remnant": lost_start(blob, sum(rows[-1][-1][-1])),
    }


def index_of(
    location: str, stamp: str, blob: Callable[[], Blob], progress: Progress = quietly
) -> dict[str, Any]:
    """JSON, built once for each version of the file. Raises SourceError."""
    return remembered(location, "grib", f"{VERSION} {stamp}", lambda: _build(blob(), progress))


def fields_of(index: dict[str, Any], location: str) -> list[GribField]:
    quantities = [
        Quantity._make([*values, Product(*product)]) for *values, product in index["quantities"]
    ]
    remark = ""
    if index["remnant"]:
        remark = f"{location} ends with part of a message that has no start, which was ignored."
    return [
        GribField._make([quantities[number], *rest, location, remark])
        for number, *rest in index["fields"]
    ]

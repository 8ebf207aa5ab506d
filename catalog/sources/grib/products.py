"""What a GRIB field's numbers mean: its label, its unit and its standard name.

ecCodes names the quantity that a product is about. A probability of rain is not rain, though,
and the spread of temperatures is not a temperature.
"""

import re
from typing import NamedTuple

from catalog.sources.grib.codes import Message
from catalog.sources.grib.mrms import CENTRE, DISCIPLINE, RadarProduct, radar_product

STANDARD_NAMES = {
    "2t": "air_temperature",
    "2d": "dew_point_temperature",
    "2r": "relative_humidity",
    "2sh": "specific_humidity",
    "10u": "eastward_wind",
    "10v": "northward_wind",
    "100u": "eastward_wind",
    "100v": "northward_wind",
    "10si": "wind_speed",
    "ws": "wind_speed",
    "10wdir": "wind_from_direction",
    "wdir": "wind_from_direction",
    "gust": "wind_speed_of_gust",
    "prmsl": "air_pressure_at_mean_sea_level",
}
"""For common parameters to which ecCodes gives none."""
ALONG_THE_GRID = {
    "eastward_wind": "x_wind",
    "northward_wind": "y_wind",
    "eastward_sea_water_velocity": "sea_water_x_velocity",
    "northward_sea_water_velocity": "sea_water_y_velocity",
}
COMPONENT = re.compile(
    r"\b[uvxy][- ](component|wind|velocity)|\b(east|north)ward\b|\b(zonal|meridional)\b", re.I
)
NO_COMPONENT = re.compile(r"latitude|longitude|covariance", re.I)
CODED_UNIT = re.compile(r"table|categorical|^integer\(|^flag$", re.I)
CODED_LABEL = re.compile(
    r"type of (high|low) vegetation|(soil|vegetation|surface slope) type|flight category"
    r"|precipitation type( \(.*\))?|categorical (rain|snow|freezing rain|ice pellets)"
    r"|(present|significant) weather|weather interpretation.*",
    re.I,
)
LIKE_A_MEMBER = {
    0: "ensemble mean",
    1: "weighted ensemble mean",
    6: "cluster mean",
    8: "ensemble minimum",
    9: "ensemble maximum",
}
NCEP_LIKE_A_MEMBER = {192: "ensemble mode", 200: "ensemble mean"} | {
    code: f"ensemble's {rank}th percentile"
    for code, rank in {193: 10, 194: 50, 195: 90, 201: 5, 202: 25, 203: 75, 204: 95}.items()
}
UNLIKE_A_MEMBER = {
    2: ("Ensemble standard deviation", "{}"),
    3: ("Normalised ensemble standard deviation", "1"),
    4: ("Ensemble spread", "{}"),
    5: ("Large anomaly index", "1"),
    7: ("Ensemble interquartile range", "{}"),
    10: ("Ensemble variance", "{}2"),
}
"""Code table 4.7: what is derived from an ensemble, and its unit given the members'."""
DERIVED_TYPES = {"em": 0, "taem": 0, "wem": 1, "cm": 6, "es": 4, "taes": 4, "wes": 4, "cs": 2}
"""Edition 1 has only ECMWF's types to say the same with."""
OTHER_TYPES = {
    "fcmax": "monthly maximum",
    "fcmin": "monthly minimum",
    "hcmean": "hindcast mean",
}
TERCILES = {6: "above normal", 7: "near normal", 8: "below normal"}
OVER_AN_AREA = {0: "mean", 1: "sum", 2: "maximum", 3: "minimum"}


class Product(NamedTuple):
    label: str
    unit: str
    standard_name: str = ""
    variant: str = ""
    """A word for its id, if only ECMWF's type or its process tells it from the plain quantity."""
    table: str | None = None
    """The code table of its values if they are codes, or an empty text if that is unknown."""
    grid_relative: bool = False
    lowest: float | None = None
    """Values below this mark gaps."""
    difference: bool = False
    """Whether its values are differences, such as a spread, which have no zero point."""


def radar_of(message: Message) -> RadarProduct | None:
    if (message.get("discipline", int), message.get("centre", int)) != (DISCIPLINE, CENTRE):
        return None
    return radar_product(message.get("parameterCategory", int), message.get("parameterNumber", int))


def product_of(message: Message, method: str) -> Product:
    if (radar := radar_of(message)) is not None:
        if radar.unit == "flag":
            table = "mrms" if radar.label == "Precipitation type" else ""
            return Product(radar.label, "", table=table, lowest=radar.lowest)
        return Product(radar.label, radar.unit, lowest=radar.lowest)
    product = _plain(message, method)
    if message.get("probabilityType", int) is not None:
        return _probability(message, product)
    if (derived := _derived_code(message)) is not None:
        product = _derived(message, product, derived)
    if message.get("typeOfGeneratingProcess", int) in (6, 7):
        return _about(product, "Estimated error", variant="error")
    kind = message.get("marsType", str)
    if kind == "fcstdev":
        return _about(product, "Standard deviation", variant="deviation")
    if kind in OTHER_TYPES:
        product = _noted(product, OTHER_TYPES[kind])._replace(variant=kind)
    for note in _notes(message):
        product = _noted(product, note)
    return product


def _text(message: Message, key: str) -> str:
    text = message.get(key, str, "")
    return "" if text in ("unknown", "~") else text.replace("**", "")


def _name_and_unit(message: Message, method: str) -> tuple[str, str]:
    if (label := _text(message, "name")) or message.get("edition") == 1:
        return label, _text(message, "units")
    # ecCodes has no name for this parameter on this level or period, but the WMO's table may.
    label, unit = _text(message, "parameterName"), _text(message, "parameterUnits")
    if label.isdigit() or label.lower().startswith(("reserved", "missing", "unknown")):
        return "", ""
    if re.search("[a-z]{5}", unit) and not re.search("table|degree|proportion", unit, re.I):
        return label, ""  # ecCodes takes the first words in brackets for the unit.
    if method == "sum":
        # The table has the rate's unit.
        unit = re.sub(r"^W ", "J ", re.sub(r" s-1$|/s$", "", unit))
    return label, unit


def _plain(message: Message, method: str) -> Product:
    label, unit = _name_and_unit(message, method)
    if CODED_UNIT.search(unit) or CODED_LABEL.fullmatch(label):
        table = found[0] if (found := re.search(r"4\.\d{3}", unit)) else ""
        if table == "4.222" and method == "mean":
            return Product(label, "1")  # The share of the time for which the answer was yes.
        return Product(label, "", _text(message, "cfName"), table=table)
    standard_name = _text(message, "cfName") or STANDARD_NAMES.get(_text(message, "shortName"), "")
    if _follows_the_grid(message, label):
        return Product(label, unit, ALONG_THE_GRID.get(standard_name, ""), grid_relative=True)
    return Product(label, unit, standard_name)


def _follows_the_grid(message: Message, label: str) -> bool:
    if not message.get("resolutionAndComponentFlags", int, 0) & 8:
        return False
    if re.fullmatch("(regular|reduced)_(ll|gg)", message.get("gridType", str, "")):
        return False  # Their x and y are east and north.
    return bool(COMPONENT.search(label)) and not NO_COMPONENT.search(label)


def _subject(product: Product) -> str:
    """Return the label as it is written inside a phrase."""
    label = product.label or "an unknown quantity"
    return re.sub(r"\b[A-Z][a-z]{2,}\b", lambda word: word[0].lower(), label)


def _noted(product: Product, note: str) -> Product:
    return product._replace(label=f"{product.label or 'Unknown quantity'} ({note})")


def _about(product: Product, what: str, unit: str = "{}", variant: str = "") -> Product:
    """Return a product that says something about a quantity, and is not that quantity."""
    if "{}" in unit and not product.unit:
        unit = ""
    elif unit == "{}2" and not product.unit.isalpha():
        unit = "({})2"
    unit = unit.format(product.unit)
    return Product(f"{what} of {_subject(product)}", unit, variant=variant, difference=True)


def limit_of(message: Message, which: str) -> float | None:
    """Return a probability's `Lower` or `Upper` limit."""
    if (value := message.signed(f"scaledValueOf{which}Limit")) is None:
        return None
    return float(f"{value}e{-message.get(f'scaleFactorOf{which}Limit', int, 0)}")


def _probability(message: Message, product: Product) -> Product:
    if message.get("paramId", int, 0) // 1000 in (131, 133) and re.search(r"\d", product.label):
        # These are ECMWF's own parameters for probabilities, whose names hold the threshold.
        if "probab" in product.label.lower():
            return Product(product.label, "%")
        return Product(f"Probability of {_subject(product)}", "%")
    kind = message.get("probabilityType", int)
    lower, upper = limit_of(message, "Lower"), limit_of(message, "Upper")
    limit = upper if lower is None or (kind in (1, 4) and upper is not None) else lower
    if kind in TERCILES:
        event = TERCILES[kind]
    elif kind == 10 and lower is not None and upper is not None:
        event = f"in quantile {lower:g} of {upper:g}"
    elif kind == 2 and lower is not None and upper is not None:
        event = f"from {lower:.10g} to under {upper:.10g} {product.unit}"
    elif kind in (0, 1, 3, 4, 5) and limit is not None:
        side = {1: "above", 3: "above", 5: "equal to"}.get(kind, "below")
        event = f"{side} {limit:.10g} {product.unit}"
    else:
        event = ""
    return Product(f"Probability of {_subject(product)} {event}".strip(), "%")


def _derived_code(message: Message) -> int | None:
    code = message.get("derivedForecast", int)
    return DERIVED_TYPES.get(message.get("marsType", str)) if code is None else code


def _derived(message: Message, product: Product, code: int) -> Product:
    alike = LIKE_A_MEMBER | (NCEP_LIKE_A_MEMBER if message.get("centre", int) == 7 else {})
    if code in alike:
        if product.table is not None and "mean" in alike[code]:
            product = Product(product.label, "")
        return _noted(product, alike[code])
    what, unit = UNLIKE_A_MEMBER.get(code, (f"Ensemble statistic {code}", ""))
    stated = message.get("derivedForecast", int) is not None
    return _about(product, what, unit, variant="" if stated else "spread")


def _notes(message: Message) -> list[str]:
    """Return what else sets a field apart from others of its quantity."""
    notes = []
    if message.get("percentileValue", int) is not None:
        notes.append("percentiles")
    if (quantile := message.get("quantileValue", int)) is not None:
        notes.append(f"quantile {quantile} of {message.get('totalNumberOfQuantiles', int)}")
    if message.get("productDefinitionTemplateNumber", int) == 15:
        process = message.get("statisticalProcess", int)
        if message.get("numberOfPointsUsed", int) != 1 and process in OVER_AN_AREA:
            notes.append(f"{OVER_AN_AREA[process]} over an area")
    if wavenumber := message.get("scaledValueOfCentralWaveNumber", int):
        per_metre = wavenumber / 10 ** message.get("scaleFactorOfCentralWaveNumber", int, 0)
        notes.append(f"{1e6 / per_metre:.3g} µm")
    return notes

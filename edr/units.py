"""Units of distance and height."""

METRES = {"km": 1000.0, "m": 1.0, "miles": 1609.344, "mi": 1609.344, "nmi": 1852.0, "ft": 0.3048}
HEIGHTS = {"m": 1.0, "km": 1000.0, "cm": 0.01, "ft": 0.3048}
PRESSURES = {"hPa": 100.0, "Pa": 1.0, "kPa": 1000.0, "mbar": 100.0, "dbar": 1e4, "bar": 1e5}
SPELLINGS = {
    "m": "metre meter",
    "km": "kilometre kilometer",
    "cm": "centimetre centimeter",
    "mi": "mile",
    "nmi": "nautical_mile nauticalmile",
    "ft": "foot feet",
    "hPa": "hectopascal",
    "Pa": "pascal",
    "kPa": "kilopascal",
    "mbar": "mb millibar",
    "dbar": "decibar",
    "bar": "",
}
SYMBOLS = {
    spelling: symbol
    for symbol, names in SPELLINGS.items()
    for name in names.split() or [symbol]
    for spelling in (symbol.lower(), name, f"{name}s")
}


def symbol(unit: str) -> str:
    return SYMBOLS.get(unit.lower(), unit)


def height_units(axis_unit: str | None) -> dict[str, float]:
    """The units that convert to a vertical axis, each with its size there. Its own is first.

    With no axis a height changes nothing, so any length will do.
    """
    own = "m" if axis_unit is None else symbol(axis_unit) or "1"
    family = next((sizes for sizes in (HEIGHTS, PRESSURES) if own in sizes), {own: 1.0})
    return {own: 1.0} | {name: size / family[own] for name, size in family.items()}

"""The radar products of NOAA's MRMS, whose units and gap marks are not in the messages.

The facts are those of the National Severe Storms Laboratory's user table, version 12.2.
"""

from typing import NamedTuple

DISCIPLINE, CENTRE = 209, 161
HOURS = (1, 3, 6, 12, 24, 48, 72)
PRECIPITATION_TYPES = {
    0: "No precipitation",
    1: "Warm stratiform rain",
    3: "Snow",
    6: "Convective rain",
    7: "Rain mixed with hail",
    10: "Cold stratiform rain",
    91: "Tropical and stratiform rain",
    96: "Tropical and convective rain",
}


class RadarProduct(NamedTuple):
    label: str = ""
    unit: str = ""
    minutes: int = 0
    """The length of its period, which ends at the message's time."""
    method: str = ""

    @property
    def lowest(self) -> float:
        """The least real value. Gaps are -1 and -3, or -99 and less where those can be real."""
        return -98.5 if self.unit in ("", "dBZ", "dB", "degC", "0.001 s-1") else -0.5


def _products() -> dict[tuple[int, int], RadarProduct]:
    plain = {
        (2, 5): ("Probability of lightning in the next 30 minutes", "%"),
        (2, 6): ("Probability of lightning in the next 60 minutes", "%"),
        (3, 0): ("Azimuthal shear at 0 to 2 km", "0.001 s-1"),
        (3, 1): ("Azimuthal shear at 3 to 6 km", "0.001 s-1"),
        (3, 26): ("Severe hail index", "1"),
        (3, 27): ("Probability of severe hail", "%"),
        (3, 28): ("Maximum estimated size of hail", "mm"),
        (3, 41): ("Vertically integrated liquid", "kg m-2"),
        (3, 42): ("Density of vertically integrated liquid", "g m-3"),
        (3, 43): ("Vertically integrated ice", "kg m-2"),
        (3, 57): ("Reflectivity at the lowest altitude", "dBZ"),
        (3, 58): ("Merged reflectivity at the lowest altitude", "dBZ"),
        (6, 0): ("Precipitation type", "flag"),
        (6, 1): ("Precipitation rate", "mm h-1"),
        (6, 44): ("Method of the precipitation rate", "flag"),
        (6, 46): ("Precipitation since 12 UTC, by radar", "mm"),
        (7, 0): ("Model surface temperature", "degC"),
        (7, 1): ("Model wet-bulb temperature", "degC"),
        (7, 2): ("Probability of warm rain", "%"),
        (7, 3): ("Model freezing level", "m"),
        (7, 4): ("Top of the bright band", "m"),
        (7, 5): ("Bottom of the bright band", "m"),
        (8, 0): ("Radar quality index", "1"),
        (8, 8): ("Seamless hybrid scan reflectivity", "dBZ"),
        (8, 9): ("Height of the seamless hybrid scan", "km"),
        (9, 0): ("Reflectivity", "dBZ"),
        (9, 3): ("Correlation coefficient", "1"),
        (9, 4): ("Differential reflectivity", "dB"),
        (10, 0): ("Composite reflectivity", "dBZ"),
        (10, 1): ("Height of the composite reflectivity", "m"),
        (10, 2): ("Low-level composite reflectivity", "dBZ"),
        (10, 3): ("Height of the low-level composite reflectivity", "m"),
        (11, 0): ("Base reflectivity", "dBZ"),
        (14, 0): ("Enhanced echo top", "kft"),
        (14, 1): ("High-resolution vertically integrated liquid", "kg m-2"),
    }
    for number, minutes in enumerate((1, 5, 15, 30)):
        plain[2, number] = f"Density of lightning strikes over {minutes} min", "km-2 min-1"
    for number, strength in enumerate((18, 30, 50, 60), 44):
        plain[3, number] = f"Echo top at {strength} dBZ", "km"
    for number, degrees in enumerate((0, -5, -10, -15, -20), 52):
        plain[3, number] = f"Reflectivity at {degrees} °C", "dBZ"
    found = {key: RadarProduct(*facts) for key, facts in plain.items()}
    for number, minutes in enumerate((30, 60, 120, 240, 360, 1440), 29):
        found[3, number] = RadarProduct(*plain[3, 28], minutes, "maximum")
    for number, minutes in (37, 120), (40, 1440):
        found[3, number] = RadarProduct(*plain[3, 41], minutes, "maximum")
    for first, how in (2, "radar"), (30, "all sensors, pass 1"), (37, "all sensors, pass 2"):
        for number, hours in enumerate(HOURS, first):
            label = f"Precipitation in {hours} h, by {how}"
            found[6, number] = RadarProduct(label, "mm", 60 * hours, "sum")
    found[6, 45] = RadarProduct("Precipitation in 15 min, by radar", "mm", 15, "sum")
    return found


PRODUCTS = _products()
OTHERS = {6: RadarProduct("Precipitation", "mm"), 8: RadarProduct("Quality index", "1")}
"""What the rest of a category are, such as the products of older versions."""


def radar_product(category: int, number: int) -> RadarProduct:
    return PRODUCTS.get((category, number)) or OTHERS.get(category, RadarProduct())

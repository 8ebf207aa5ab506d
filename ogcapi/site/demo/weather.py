"""Made-up weather: a storm that crosses northern Europe. It is plausible, and no more."""

from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

START = datetime(2024, 3, 1, tzinfo=UTC)
"""A fixed day in the past, so that nobody takes the demo for a real forecast."""


class Weather(NamedTuple):
    pressure: np.ndarray
    """At sea level, in Pa."""
    temperature: np.ndarray
    """In K."""
    u: np.ndarray
    v: np.ndarray
    rain: np.ndarray
    """In mm an hour."""


def weather(
    hours: np.ndarray,
    lon: np.ndarray,
    lat: np.ndarray,
    height: np.ndarray | float = 0,
    error: np.ndarray | float = 0,
) -> Weather:
    """Return the weather some hours after START, `height` km up. The arguments broadcast.

    `error` moves the storm and warms the air, as a forecast's error would.
    """
    east = (lon + 16 - 0.55 * hours - 2 * error) * np.cos(np.radians(lat)) / 7
    north = (lat - 53 - 0.1 * hours - error) / 7
    storm = np.exp(-(east**2) - north**2)
    wave = np.radians(9 * lon - 3 * hours)
    u = 4 + 3.5 * height * np.exp(-(((lat - 50) / 12) ** 2)) - 42 * north * storm
    v = 42 * east * storm + (2 + height) * np.sin(wave)
    daily = 3.5 * np.cos(np.radians(15 * (hours - 14) + lon)) * np.exp(-height)
    temperature = 287 - 0.6 * (lat - 38) - 6.2 * height + 0.5 * v + daily + error
    front = np.exp(-(((east - 0.6 * north - 0.3) / 0.3) ** 2))
    rain = np.maximum(5 * front * np.sqrt(storm) - 0.3, 0)
    pressure = 101_800 - 40 * (lat - 45) - 3_800 * storm - 250 * np.cos(wave)
    return Weather(pressure, temperature, u, v, rain)

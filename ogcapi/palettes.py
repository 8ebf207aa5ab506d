"""The palettes of the server's maps and of the pages. Their colours come from the cmap library."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

SEQUENTIAL, DIVERGING, CYCLIC, CATEGORICAL = "sequential", "diverging", "cyclic", "categorical"
SHADES = 256
STOPS = 33
"""So many colours, blended, are as good as all the shades and are small enough for a page."""
DISTINCT_COLOURS = 64


@dataclass(frozen=True)
class Palette:
    name: str
    kind: str
    origin: str
    """Its name in the cmap library."""

    @cached_property
    def stops(self) -> np.ndarray:
        """Rows of red, green and blue. They are evenly spaced, or one for each category."""
        if not self.origin:
            return np.array([[0, 0, 0], [255, 255, 255]], np.uint8)
        if self.kind == CATEGORICAL:
            # Okabe and Ito's are safe for the colour-blind. Black and white look like no data.
            first = _colours(self.origin)[[5, 1, 3, 7, 2, 6, 4]]
            further = _colours("glasbey:glasbey")
            further = further[further.max(axis=1) > 80][1:]
            return np.vstack([first, further])[:DISTINCT_COLOURS]
        return _blend(_colours(self.origin), STOPS)

    @cached_property
    def shades(self) -> np.ndarray:
        """The 256 colours of a map, from the low end of its range to the high end."""
        if self.kind == CATEGORICAL:
            return self.stops[np.arange(SHADES) % len(self.stops)]
        return _blend(self.stops, SHADES)


def _colours(origin: str) -> np.ndarray:
    from cmap import Colormap

    return np.rint(Colormap(origin).color_stops.color_array[:, :3] * 255).astype(np.uint8)


def _blend(stops: np.ndarray, count: int) -> np.ndarray:
    wanted, known = np.linspace(0, 1, count), np.linspace(0, 1, len(stops))
    channels = [np.interp(wanted, known, channel) for channel in stops.T]
    return np.rint(np.column_stack(channels)).astype(np.uint8)


PALETTES = {
    palette.name: palette
    for palette in [
        Palette("viridis", SEQUENTIAL, "bids:viridis"),
        Palette("magma", SEQUENTIAL, "bids:magma"),
        Palette("cividis", SEQUENTIAL, "cividis"),
        Palette("turbo", SEQUENTIAL, "google:turbo"),
        Palette("thermal", SEQUENTIAL, "cmocean:thermal"),
        Palette("rain", SEQUENTIAL, "cmocean:rain"),
        Palette("deep", SEQUENTIAL, "cmocean:deep"),
        Palette("speed", SEQUENTIAL, "cmocean:speed"),
        Palette("blues", SEQUENTIAL, "colorbrewer:Blues"),
        Palette("greens", SEQUENTIAL, "colorbrewer:Greens"),
        Palette("reds", SEQUENTIAL, "colorbrewer:Reds"),
        Palette("grey", SEQUENTIAL, ""),
        Palette("blue-red", DIVERGING, "colorbrewer:RdBu_r"),
        Palette("brown-green", DIVERGING, "colorbrewer:BrBG"),
        Palette("vik", DIVERGING, "crameri:vik"),
        Palette("phase", CYCLIC, "cmocean:phase"),
        Palette("twilight", CYCLIC, "matplotlib:twilight"),
        Palette("distinct", CATEGORICAL, "okabeito:okabeito"),
    ]
}
DEFAULTS = {
    SEQUENTIAL: "viridis",
    DIVERGING: "blue-red",
    CYCLIC: "phase",
    CATEGORICAL: "distinct",
}
"""The palette of each kind that is used when nothing asks for another."""


def to_hex(colours: np.ndarray) -> list[str]:
    """Write rows of red, green and blue as CSS does."""
    return [f"#{colour.tobytes().hex()}" for colour in colours]


def palette_choices() -> list[tuple[str, str]]:
    """Return the choices of a form's field."""
    return [(name, f"{name} ({palette.kind})") for name, palette in PALETTES.items()]


def describe_palettes() -> dict[str, Any]:
    """Return every palette as JSON for a page. Blending the stops evenly gives a map's shades."""
    palettes = {
        name: {"kind": palette.kind, "stops": to_hex(palette.stops)}
        for name, palette in PALETTES.items()
    }
    return {"defaults": DEFAULTS, "palettes": palettes}

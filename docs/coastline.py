"""Make the pages' base maps from the npm package world-atlas.

Usage: python docs/coastline.py PATH/world-atlas
"""

import json
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import shapely

TARGET = Path(__file__).parent.parent / "ogcapi/static/ogcapi"
CREDIT = (
    "Natural Earth 4.1.0, {} (public domain, naturalearthdata.com), simplified from "
    "world-atlas 2.0.2 (ISC licence, copyright 2013-2019 Michael Bostock)."
)
COARSE_STEPS, COARSE_TOLERANCE = 50, 0.025
FINE_STEPS, FINE_TOLERANCE = 250, 0.003
"""The steps of the grid in one degree, and how many degrees a line may be moved."""


def encode(points: np.ndarray, steps: int, tolerance: float) -> list[int]:
    """Return the first point and then each step, flat. Longitudes run on past the antimeridian."""
    line = shapely.LineString(np.c_[np.unwrap(points[:, 0], period=360), points[:, 1]])
    grid = np.round(shapely.get_coordinates(line.simplify(tolerance)) * steps)
    return np.diff(grid.astype(int), axis=0, prepend=0).ravel().tolist()


def pack(numbers: list[int]) -> str:
    """Write whole numbers as text, with five bits in each letter, as encoded polylines do."""
    letters = []
    for number in numbers:
        rest = ~(number << 1) if number < 0 else number << 1
        while rest >= 32:
            letters.append(chr(95 + rest % 32))
            rest //= 32
        letters.append(chr(63 + rest))
    return "".join(letters)


def read(path: Path) -> tuple[dict[str, Any], list[np.ndarray]]:
    """Return a TopoJSON file's objects, and its arcs in degrees."""
    topology = json.loads(path.read_text())
    scale, origin = (topology["transform"][key] for key in ("scale", "translate"))
    arcs = [np.cumsum(arc, axis=0) * scale + origin for arc in topology["arcs"]]
    return topology["objects"], arcs


def rings_of(geometry: dict[str, Any]) -> list[list[int]]:
    """Return the numbers of each ring's arcs."""
    if geometry["type"] == "Polygon":
        return geometry["arcs"]
    return [ring for polygon in geometry.get("arcs", []) for ring in polygon]


def coasts(objects: dict[str, Any], arcs: list[np.ndarray]) -> list[np.ndarray]:
    rings = [
        np.concatenate([arcs[i] if i >= 0 else arcs[~i][::-1] for i in ring])
        for ring in rings_of(objects["land"]["geometries"][0])
    ]
    # One ring only marks the South Pole.
    return [ring for ring in rings if ring[:, 1].max() > -89]


def borders(objects: dict[str, Any], arcs: list[np.ndarray]) -> list[np.ndarray]:
    """Return the arcs that two countries share."""
    uses: Counter[int] = Counter()
    for country in objects["countries"]["geometries"]:
        uses.update({max(i, ~i) for ring in rings_of(country) for i in ring})
    return [arcs[i] for i, count in sorted(uses.items()) if count > 1]


def write(name: str, subject: str, steps: int, **lines: list[Any]) -> None:
    document = {"credit": CREDIT.format(subject), "stepsPerDegree": steps, **lines}
    (TARGET / name).write_text(json.dumps(document, separators=(",", ":")) + "\n")


def main(folder: Path) -> None:
    coarse = coasts(*read(folder / "land-50m.json"))
    rings = [encode(ring, COARSE_STEPS, COARSE_TOLERANCE) for ring in coarse]
    write("coastline.json", "1:50m land", COARSE_STEPS, rings=rings)

    countries = read(folder / "countries-10m.json")
    fine = {
        name: [pack(encode(line, FINE_STEPS, FINE_TOLERANCE)) for line in lines]
        for name, lines in [("rings", coasts(*countries)), ("borders", borders(*countries))]
    }
    write("coastline-fine.json", "1:10m land and borders", FINE_STEPS, **fine)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

"""Make the pages' base map from `land-50m.json` of the npm package world-atlas.

Usage: python docs/coastline.py PATH/land-50m.json
"""

import json
import sys
from pathlib import Path

import numpy as np
import shapely

TARGET = Path(__file__).parent.parent / "ogcapi/static/ogcapi/coastline.json"
CREDIT = (
    "Natural Earth 4.1.0, 1:50m land (public domain, naturalearthdata.com), simplified from "
    "world-atlas 2.0.2 (ISC licence, copyright 2013-2019 Michael Bostock)."
)
STEPS_PER_DEGREE = 50
TOLERANCE = 0.025


def encode(points: np.ndarray) -> list[int]:
    """The first point and then each step, flat. Longitudes run on past the antimeridian."""
    line = shapely.LineString(np.c_[np.unwrap(points[:, 0], period=360), points[:, 1]])
    grid = np.round(shapely.get_coordinates(line.simplify(TOLERANCE)) * STEPS_PER_DEGREE)
    return np.diff(grid.astype(int), axis=0, prepend=0).ravel().tolist()


def main(path: str) -> None:
    topology = json.loads(Path(path).read_text())
    scale, origin = (topology["transform"][key] for key in ("scale", "translate"))
    arcs = [np.cumsum(arc, axis=0) * scale + origin for arc in topology["arcs"]]
    rings = [
        np.concatenate([arcs[i] if i >= 0 else arcs[~i][::-1] for i in ring])
        for polygon in topology["objects"]["land"]["geometries"][0]["arcs"]
        for ring in polygon
    ]
    # One ring only marks the South Pole.
    encoded = [encode(ring) for ring in rings if ring[:, 1].max() > -89]
    document = {"credit": CREDIT, "stepsPerDegree": STEPS_PER_DEGREE, "rings": encoded}
    TARGET.write_text(json.dumps(document, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main(sys.argv[1])

"""The definition documents of the built-in grids."""

from typing import Any

WGS84 = "https://www.opengis.net/def/ellipsoid/EPSG/0/7030"
ROOT_AND_INDEX = "levelRootFaceHexRowMajorSubZone"
LEVEL_ROW_COLUMN = "From the highest bit down: 5 bits of level, 29 of row and 30 of column."
ROWS = "Row by row from the top, and from left to right in each row, in {plane}."


def _document(
    hierarchy: dict[str, Any],
    parameters: dict[str, Any],
    text: tuple[str, str],
    integer: str,
    order: str,
) -> dict[str, Any]:
    return {
        "dggh": {
            "definition": {"spatialDimensions": 2, "temporalDimensions": 0, **hierarchy},
            "parameters": parameters,
        },
        "zirs": {
            "textZIRS": {"type": text[0], "description": text[1]},
            "uint64ZIRS": {"description": integer},
        },
        "subZoneOrder": {"type": "scanline", "description": order},
    }


def _hierarchy(solid: str, ratio: int, zones: str, strategy: str, **constraints: bool) -> dict:
    return {
        "basePolyhedron": solid,
        "refinementRatio": ratio,
        "refinementStrategy": [f"{name}ChildCell" for name in strategy.split()],
        "zoneTypes": zones.split(),
        "constraints": constraints,
    }


def _placed(latitude: float, longitude: float, description: str) -> dict[str, Any]:
    orientation = {"latitude": latitude, "longitude": longitude, "azimuth": 0}
    return {"ellipsoid": WGS84, "orientation": {**orientation, "description": description}}


H3 = _document(
    _hierarchy("icosahedron", 7, "hexagon pentagon", "centred"),
    {},
    (
        "hierarchicalConcatenation",
        "The H3 cell index as 15 lower-case hexadecimal digits, such as 831fa8fffffffff.",
    ),
    "The H3 cell index.",
    "",
) | {
    "subZoneOrder": {
        "type": "ascendingIndex",
        "description": (
            "A zone's sub-zones are its descendants in the H3 index, in ascending order of their "
            "identifiers. Each hexagon has 7 children and each pentagon 6. Together they follow "
            "the zone's outline only roughly."
        ),
    }
}

ICOSAHEDRON = _placed(
    58.397145907431,
    11.2,
    "The place of the first vertex; the second lies due north of it, across the pole. Latitudes "
    "are made authalic before they are projected.",
)
PROJECTIONS = {
    "ISEA": "Snyder's equal-area projection of the icosahedron",
    "IVEA": "the vertex-oriented equal-area projection of the icosahedron",
}
HEXAGON_ID = (
    "A letter for {letter}, counted from A; the root rhombus 0 to 9, or A or B for the two "
    "pentagons that belong to none; a hyphen; the row-major number of a sub-rhombus in "
    "hexadecimal; a hyphen; and A on an even level, or {odd} to choose among the zones of that "
    "sub-rhombus on an odd one."
)
HEXAGON_BITS = (
    "From the highest used bit down: {level} bits for half the level, rounded down; 4 for the "
    "root; 51 for the sub-rhombus; and {last} for the final letter, with A as 0."
)


def _icosahedral(projection: str) -> dict[str, dict[str, Any]]:
    aperture3 = _document(
        _hierarchy("icosahedron", 3, "hexagon pentagon", "centred nodeCentred", cellEqualSized=True)
        | ({"crs": "https://www.opengis.net/def/crs/OGC/0/1534"} if projection == "ISEA" else {}),
        ICOSAHEDRON,
        (ROOT_AND_INDEX, HEXAGON_ID.format(letter="half the level, rounded down", odd="B to D")),
        HEXAGON_BITS.format(level=5, last=2),
        "Every finer zone that overlaps the zone, in scanlines across the projection's plane. The "
        "first scanline is at a vertex for an even depth and along an edge for an odd one. Even "
        "levels are scanned in rows from the top left, and odd levels in columns from there.",
    )
    aperture7 = _document(
        _hierarchy(
            "icosahedron", 7, "hexagon pentagon", "centred nodeSharing", cellEqualSized=True
        ),
        ICOSAHEDRON,
        (ROOT_AND_INDEX, HEXAGON_ID.format(letter="the level", odd="B to H")),
        HEXAGON_BITS.format(level=4, last=3),
        "Every finer zone that overlaps the zone, in scanlines that begin at a vertex and cross "
        "the projection's plane from left to right, the top one first.",
    )
    aperture9 = _document(
        _hierarchy(
            "icosahedron",
            9,
            "rhombus",
            "nested nodeCentred",
            cellAxisAligned=True,
            cellEqualSized=True,
        ),
        ICOSAHEDRON,
        (
            ROOT_AND_INDEX,
            "A letter for the level, counted from A; the root rhombus 0 to 9; a hyphen; and the "
            "zone's row-major number within that rhombus, in hexadecimal.",
        ),
        LEVEL_ROW_COLUMN,
        ROWS.format(plane="the plane that is rotated and sheared to make each rhombus a square"),
    )
    return {
        f"{projection}3H": aperture3,
        f"{projection}7H": aperture7,
        f"{projection}9R": aperture9,
    }


BAND = -41.937853910160136  # where the equatorial band of the HEALPix projection ends

DEFINITIONS = {
    **_icosahedral("ISEA"),
    **_icosahedral("IVEA"),
    "HEALPix": _document(
        _hierarchy(
            "rhombic dodecahedron",
            4,
            "rhombus",
            "nested",
            cellAxisAligned=True,
            cellEqualSized=True,
        ),
        _placed(BAND, 0, "A vertex on the southern edge of the equatorial band."),
        (
            ROOT_AND_INDEX,
            "A letter for the level, counted from A; the root rhombus 0 to B; a hyphen; and the "
            "zone's row-major number within that rhombus, in hexadecimal. This is neither the "
            "NESTED nor the RING numbering of astronomy.",
        ),
        "From the highest used bit down: 5 bits of level, 4 of root and 52 of row-major number.",
        "Row by row, in the same order as the numbers in the identifiers.",
    ),
    "rHEALPix": _document(
        _hierarchy(
            "cube", 9, "square", "nested nodeCentred", cellAxisAligned=True, cellEqualSized=True
        ),
        _placed(BAND, 50, "A corner of the cube on the southern edge of the equatorial band."),
        (
            "hierarchicalConcatenation",
            "The face (N or S at the poles, O to R around the equator), then one digit from 0 to 8 "
            "for each level, which counts the nine children row by row.",
        ),
        LEVEL_ROW_COLUMN,
        ROWS.format(plane="the projection's plane, across the whole zone at every depth"),
    ),
    "GNOSISGlobalGrid": _document(
        _hierarchy("octahedron", 4, "rectangle", "nested", cellAxisAligned=True)
        | {"crs": "https://www.opengis.net/def/crs/EPSG/0/4326"},
        _placed(0, 0, "Zone edges follow the equator and the prime meridian."),
        (
            "ogc2DTMSHexLevelRowCol",
            "The level, row and column of the tile in the GNOSISGlobalGrid tile matrix set, each "
            "in upper-case hexadecimal, joined by hyphens.",
        ),
        LEVEL_ROW_COLUMN,
        ROWS.format(plane="longitude and latitude"),
    ),
}

DESCRIPTIONS = {
    f"{projection}{suffix}": f"{zones} on {name}, {ratio} times finer each level."
    for projection, name in PROJECTIONS.items()
    for suffix, zones, ratio in [
        ("3H", "Hexagons and twelve pentagons", "three"),
        ("7H", "Hexagons and twelve pentagons", "seven"),
        ("9R", "Nested rhombuses", "nine"),
    ]
} | {
    "HEALPix": "Nested equal-area rhombuses in the HEALPix plane, four times finer each level.",
    "rHEALPix": "Nested equal-area squares on the faces of a cube, nine times finer each level.",
    "GNOSISGlobalGrid": (
        "Nested boxes of longitude and latitude that widen towards the poles, about four times "
        "finer each level."
    ),
}

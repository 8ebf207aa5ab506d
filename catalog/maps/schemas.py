"""The responses of maps and tiles, for the OpenAPI document."""

from ogcapi.schemas import INTEGER, LINKS, NUMBER, OBJECT, STRING, STRINGS, Schema, array, record

MATRIX = record(
    {
        "id": STRING,
        "scaleDenominator": NUMBER,
        "cellSize": NUMBER,
        "pointOfOrigin": array(NUMBER),
        **dict.fromkeys(["tileWidth", "tileHeight", "matrixWidth", "matrixHeight"], INTEGER),
    },
    cornerOfOrigin=STRING,
)
NAMES = dict.fromkeys(["id", "title", "uri", "crs"], STRING)
MATRIX_SET = Schema(
    "tileMatrixSet",
    record(
        NAMES | {"tileMatrices": array(MATRIX)},
        orderedAxes=STRINGS,
        wellKnownScaleSet=STRING,
        links=LINKS,
    ),
)
MATRIX_SETS = Schema(
    "tileMatrixSets",
    record({"links": LINKS, "tileMatrixSets": array(record(NAMES | {"links": LINKS}))}),
)
TILESET = Schema(
    "tileSet",
    record(
        {"dataType": STRING, "crs": STRING, "tileMatrixSetURI": STRING, "links": LINKS},
        title=STRING,
        description=STRING,
        attribution=STRING,
        boundingBox=OBJECT,
        tileMatrixSetLimits=array(OBJECT),
        layers=array(OBJECT),
    ),
)
TILESETS = Schema("tileSets", record({"links": LINKS, "tilesets": array(TILESET)}, title=STRING))

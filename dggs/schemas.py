"""The JSON schemas of responses, for the OpenAPI document."""

from ogcapi.schemas import INTEGER, LINKS, NUMBER, OBJECT, STRING, STRINGS, Schema, array, record

NAMED = {"id": STRING, "title": STRING, "description": STRING, "links": LINKS}
TEMPLATES = array(
    Schema("linkTemplate", record({"uriTemplate": STRING, "rel": STRING}, title=STRING))
)
GRIDS = Schema("dggrsList", record({"dggrs": array(record(NAMED, uri=STRING)), "links": LINKS}))
DEPTHS = dict.fromkeys(["defaultDepth", "maxRelativeDepth", "maxRefinementLevel"], INTEGER)
GRID = Schema("dggrs", record(NAMED | DEPTHS, uri=STRING, crs=STRING, linkTemplates=TEMPLATES))
DEFINITION = Schema(
    "dggrsDefinition", record(dict.fromkeys(["dggh", "zirs", "subZoneOrder"], OBJECT))
)
ZONES = Schema(
    "zoneList",
    record(
        {"zones": STRINGS, "links": LINKS},
        level=INTEGER,
        numberReturned=INTEGER,
        returnedAreaMetersSquare=NUMBER,
        linkTemplates=TEMPLATES,
    ),
)
ZONE = Schema(
    "zoneInfo",
    record(
        {"id": STRING, "links": LINKS},
        level=INTEGER,
        shapeType=STRING,
        crs=STRING,
        centroid=array(NUMBER),
        bbox=array(NUMBER),
        geometry=OBJECT,
        areaMetersSquare=NUMBER,
        statistics=OBJECT,
    ),
)
VALUES = record({"depth": INTEGER, "shape": OBJECT, "data": array(NUMBER | {"nullable": True})})
ZONE_DATA = Schema(
    "dggsJson",
    record(
        {
            "dggrs": STRING,
            "zoneId": STRING,
            "depths": array(INTEGER),
            "values": OBJECT | {"additionalProperties": array(VALUES)},
        },
        schema=OBJECT,
        dimensions=array(OBJECT),
    ),
)

"""EDR's responses, for the OpenAPI document."""

from catalog.api.schemas import COLLECTION
from ogcapi.schemas import COUNTS, LINKS, OBJECT, STRING, STRINGS, Schema, array, record

INSTANCES = Schema("instances", record({"links": LINKS, "instances": array(COLLECTION)}, **COUNTS))
COVERAGE = Schema(
    "coverageJSON",
    record(
        {"type": STRING | {"enum": ["Coverage", "CoverageCollection"]}, "parameters": OBJECT},
        domain=OBJECT,
        ranges=OBJECT,
        coverages=array(OBJECT),
    ),
)
PROPERTIES = record(
    {
        "name": STRING,
        "label": STRING,
        "datetime": STRING,
        "parameter-name": STRINGS,
        "edrqueryendpoint": STRING,
    }
)
FEATURE = Schema(
    "feature",
    record(
        {"type": STRING, "id": STRING, "geometry": OBJECT, "properties": PROPERTIES}, links=LINKS
    ),
)
FEATURES = Schema(
    "featureCollection",
    record({"type": STRING, "features": array(FEATURE), "links": LINKS}, **COUNTS),
)

"""The catalogue's responses and its API tokens, for the OpenAPI document."""

from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension

from ogcapi.schemas import COUNTS, LINKS, NUMBER, OBJECT, STRING, STRINGS, Schema, array, record

RANGE = {"interval": array(STRINGS), "values": STRINGS}
EXTENT = Schema(
    "extent",
    record(
        {"spatial": record({"bbox": array(array(NUMBER)), "crs": STRING})},
        temporal=record(RANGE | {"trs": STRING}),
        vertical=record(RANGE | {"vrs": STRING}),
        custom=array(record(RANGE | {"id": STRING, "reference": STRING})),
    ),
)
PARAMETER = Schema(
    "parameter",
    record(
        {"type": STRING, "observedProperty": record({"label": STRING}, id=STRING)},
        id=STRING,
        label=STRING,
        description=STRING,
        unit=record({"symbol": STRING}, label=STRING),
        categoryEncoding=OBJECT,
        measurementType=record({"method": STRING}, duration=STRING),
    ),
)
COLLECTION = Schema(
    "collection",
    record(
        {
            "id": STRING,
            "links": LINKS,
            "extent": EXTENT,
            "crs": STRINGS,
            "parameter_names": OBJECT | {"additionalProperties": PARAMETER},
        },
        title=STRING,
        description=STRING,
        keywords=STRINGS,
        attribution=STRING,
        data_queries=OBJECT,
        output_formats=STRINGS,
    ),
)
COLLECTIONS = Schema(
    "collections", record({"links": LINKS, "collections": array(COLLECTION)}, **COUNTS)
)


class TokenScheme(OpenApiAuthenticationExtension):
    target_class = "catalog.api.authentication.TokenAuthentication"
    name = "ogcapiToken"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer", "description": "An API token from the admin."}

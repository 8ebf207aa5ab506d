from catalog.models import Collection
from tests.files import write_grid
from tests.pages.data import HOSTILE
from tests.pages.markup import read


def test_a_collection_is_a_dataset(api, publish, tmp_path):
    attrs = {"units": "K", "long_name": "Warmth", "standard_name": "air_temperature"}
    write_grid(tmp_path / "a.nc", lon=[1, 3, 5], lat=[41, 43], attrs=attrs)
    publish(tmp_path / "a.nc", title="Air")
    Collection.objects.update(license="https://licence.example/1", keywords=["air"])
    dataset = read(api, "collections/a").json_ld
    west, south, east, north = api.json("/collections/a")["extent"]["spatial"]["bbox"][0]
    assert west <= 1 < 5 <= east < south <= 41 < 43 <= north
    assert dataset["spatialCoverage"]["geo"]["box"] == f"{south} {west} {north} {east}"
    expected = {
        "@context": "https://schema.org",
        "@type": "Dataset",
        "name": "Air",
        "description": "Air. It holds: Warmth.",
        "url": f"{api.root}/collections/a",
        "keywords": ["air"],
        "license": "https://licence.example/1",
        "temporalCoverage": "2020-01-01T00:00:00Z/2020-01-01T18:00:00Z",
        "variableMeasured": [
            {
                "@type": "PropertyValue",
                "name": "Warmth",
                "alternateName": "temp",
                "unitText": "K",
                "propertyID": "http://vocab.nerc.ac.uk/standard_name/air_temperature/",
            }
        ],
    }
    assert {name: dataset[name] for name in expected} == expected


def test_hostile_text_stays_inside_its_strings(api, hostile):
    dataset, catalogue = read(api, "collections/hostile").json_ld, read(api, "").json_ld
    assert dataset["name"] == dataset["license"]["name"] == HOSTILE
    assert dataset["variableMeasured"][0]["unitText"] == HOSTILE
    assert (catalogue["@type"], catalogue["name"]) == ("DataCatalog", HOSTILE)
    assert catalogue["provider"] == {"@type": "Organization", "name": HOSTILE}


def test_an_attribution_keeps_only_its_emphasis(api, hostile):
    assert read(api, "collections/hostile").texts("em") == ["all"]

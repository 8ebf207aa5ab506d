"""Named places on a grid, and the same as items."""

from urllib.parse import quote

import pytest

from catalog.models import Collection, Location
from tests.edr.data import NORTH, ONE_MAP, QUERIES, cells, places

LISTS = ["locations", "items"]


def add(identifier, *coordinates, type="Point", **rest):
    geometry = {"type": type, "coordinates": list(coordinates)}
    collection = Collection.objects.get()
    Location.objects.create(collection=collection, identifier=identifier, geometry=geometry, **rest)


def ids(edr, path, **asked):
    return [feature["id"] for feature in edr.json(f"world/{path}", **asked)["features"]]


def link(document, rel):
    return next((link["href"] for link in document["links"] if link["rel"] == rel), None)


@pytest.mark.portable
@pytest.mark.parametrize("path", LISTS)
def test_the_list_is_edr_geojson(edr, path):
    assert edr.get(f"world/{path}")["Content-Type"] == "application/geo+json"
    _, north = edr.json(f"world/{path}")["features"]
    assert (north["id"], north["geometry"]) == ("north", NORTH)
    assert north["properties"] == {
        "name": "North",
        "label": "North",
        "datetime": "2020-01-01T00:00:00Z/2020-01-01T18:00:00Z",
        "parameter-name": list(edr.json("world")["parameter_names"]),
        "edrqueryendpoint": f"http://testserver{edr.url('world/locations/north')}",
    }


def test_a_point_is_a_position_and_a_polygon_is_an_area(edr):
    for name, query in ("home", "position"), ("north", "area"):
        found = edr.json(f"world/locations/{name}", ONE_MAP)
        assert cells(found) == edr.cells(f"world/{query}", QUERIES[query], ONE_MAP)
        assert (found["id"], found["label"]) == (name, {"en": name.title()})


def test_several_locations_come_in_the_order_asked(edr):
    add("west", -20, 10)
    found = edr.json("world/locations/north,west,home", ONE_MAP)["coverages"]
    assert [coverage["id"] for coverage in found] == ["north", "west", "home"]
    assert places(cells(found[1])) == [(-20, 10)]


@pytest.mark.parametrize(
    "name", ["a/b", "a,b", "St. Gallen", "Zürich", "50%", "a?b#c", "007", "a/"]
)
def test_any_id_is_found_by_its_links(edr, name):
    add(name, 20, 30)
    item = edr.json(f"world/items/{quote(name, safe='')}")
    assert item["id"] == edr.client.get(link(item, "self")).json()["id"] == name
    answer = edr.client.get(f"{item['properties']['edrqueryendpoint']}?parameter-name=temp").json()
    assert (answer["id"], set(places(cells(answer)))) == (name, {(20, 30)})


@pytest.mark.parametrize("path", ["locations/away", "locations/home,away", "items/away"])
def test_an_unknown_id_is_404(edr, path):
    assert "no location 'away'" in edr.refusal(f"world/{path}", status=404)


@pytest.mark.parametrize("path", LISTS)
@pytest.mark.parametrize(
    ("asked", "wanted"),
    [
        ({"bbox": "9,49,11,51"}, ["home", "north"]),
        ({"bbox": "10,50,10,50"}, ["home", "north"]),
        ({"bbox": "3,43,0,5,45,9"}, ["north"]),
        ({"bbox": "14,54,16,56"}, []),
        ({"bbox": "170,-20,-170,0"}, ["fiji", "samoa"]),
        ({"bbox": "-179,-20,-178,0"}, ["fiji"]),
        ({"datetime": "2020-01-01"}, ["fiji", "home", "north", "samoa"]),
        ({"datetime": "2020-01-02/.."}, []),
    ],
)
def test_filters(edr, path, asked, wanted):
    add("samoa", -172, -14)
    add("fiji", [[177, -19], [182, -19], [182, -16], [177, -16], [177, -19]], type="Polygon")
    assert ids(edr, path, **asked) == wanted


def test_next_links_give_every_item_once(edr, configure, django_assert_max_num_queries):
    for number in range(5):
        add(f"p{number}", number, 0)
    seen, url = [], edr.url("world/items", limit=2, bbox="-1,-1,10,1")
    while url:
        with django_assert_max_num_queries(6):
            page = edr.client.get(url).json()
        assert (page["numberMatched"], page["numberReturned"]) == (5, len(page["features"]))
        seen += [feature["id"] for feature in page["features"]]
        url = link(page, "next")
    assert seen == [f"p{number}" for number in range(5)]
    configure(MAX_LIMIT=3)
    assert len(ids(edr, "items", limit=1_000_000)) == 3


def test_an_item_has_its_properties_and_links(edr):
    add("mast", 1, 2, properties={"height": 30, "label": "not this"}, label="Mast")
    item = edr.json("world/items/mast")
    assert (item["properties"]["height"], item["properties"]["label"]) == (30, "Mast")
    assert edr.client.get(link(item, "collection")).json()["id"] == "world"


def test_an_item_ignores_the_selections_of_a_data_query(serve):
    edr = serve("ensemble")
    assert edr.json("ensemble/items/home", ONE_MAP, member="0/2") == edr.json("ensemble/items/home")
    assert edr.refusal("ensemble/items/home", colour="red").startswith("colour: ")


@pytest.mark.parametrize("path", LISTS)
def test_a_collection_with_no_places_answers_an_empty_list(edr, path):
    Location.objects.all().delete()
    assert ids(edr, path) == []


def test_places_are_under_each_instance_with_its_times(runs):
    home = runs.json("runs/instances/monday/items/home")["properties"]
    assert home["datetime"] == "2020-01-01T00:00:00Z/2020-01-01T06:00:00Z"
    assert home["edrqueryendpoint"].endswith("/runs/instances/monday/locations/home")


def test_moving_a_place_changes_the_etag(edr):
    etag = edr.get("world/locations/home")["ETag"]
    assert edr.get("world/locations/home", headers={"If-None-Match": etag}).status_code == 304
    Location.objects.update(geometry={"type": "Point", "coordinates": [0, 0]})
    assert edr.get("world/locations/home", headers={"If-None-Match": etag}).status_code == 200

import json

import pytest
from django.contrib.auth.models import Group
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from catalog.models import Collection, Link, Location, Parameter, Series, Service
from catalog.publishing import refresh
from tests.admin.forms import act, consent, errors, submit, text, url
from tests.files import coordinates, numbered, write_grid, write_netcdf


def metadata(client, identifier="grid"):
    return client.get(reverse("ogcapi:collection-detail", args=[identifier]))


def edit(client, collection, **changes):
    return submit(client, url("collection_change", collection.pk), **changes)


def test_edits_are_served_and_survive_a_refresh(curator, client, grid, root):
    link = {"links-TOTAL_FORMS": 1, "links-0-href": "https://a.example/", "links-0-rel": "about"}
    words = {"title": "Mine", "keywords": "sea, air\r\n\r\n wind ", "crs": "EPSG:27700"}
    edit(curator, grid, **words, **link, **{"links-0-type": "text/html", "parameters-0-unit": "°C"})
    write_grid(root / "grid.nc", file_attrs={"title": "Theirs", "summary": "New words"})
    refresh("grid")
    served = metadata(client).json()
    assert (served["title"], served["description"]) == ("Mine", "New words")
    assert served["keywords"] == ["sea, air", "wind"]
    assert "https://a.example/" in [link["href"] for link in served["links"]]
    assert "27700" in str(served["crs"])
    assert "°C" in str(served["parameter_names"]["temp"]["unit"])
    assert "Changed Title" in text(curator.get(url("collection_history", grid.pk)))


def test_saving_an_untouched_form_is_no_edit(curator, publish, root):
    attrs = {"summary": "Two\nlines ", "institution": "A & B\xa0<C>", "keywords": "a, b, a"}
    write_grid(root / "grid.nc", file_attrs=attrs)
    saved = edit(curator, publish(root / "grid.nc").collection)
    assert "changed successfully" in text(saved)
    collection = Collection.objects.get()
    assert collection.found and not any(map(collection.edited, collection.found))
    assert Parameter.objects.get().edits == {}


def test_an_attribution_keeps_only_links_and_emphasis(curator, grid):
    markup = '<em onclick="x()">By</em><script>x()</script> <a href="javascript:x()">us</a><img>'
    edit(curator, grid, attribution=f'{markup} <a href="https://a.example/">too</a>')
    kept = Collection.objects.get().attribution
    assert kept.startswith("<em>By</em> <a") and 'href="https://a.example/"' in kept
    assert "x()" not in kept and "<img" not in kept


@pytest.mark.parametrize(
    ("name", "value"),
    [("crs", "EPSG:99999"), ("keep", "0"), ("identifier", "a/b"), ("users", "nobody")],
)
def test_a_bad_value_is_explained(curator, grid, name, value):
    assert list(errors(edit(curator, grid, **{name: value}))) == [name]


@pytest.mark.portable
def test_a_private_collection_is_for_the_chosen(curator, client, grid, make_user):
    chosen, member, stranger = map(make_user, ["chosen", "member", "stranger"])
    member.groups.add(group := Group.objects.create(name="Members"))
    edit(curator, grid, visibility="private", users=chosen.get_username(), groups=[group.pk])
    edit(curator, grid, title="Saved again")
    seen = [Collection.objects.visible_to(user).exists() for user in (chosen, member, stranger)]
    assert seen == [True, True, False]
    assert metadata(client).status_code == 404
    act(curator, "collection", "make_public", grid)
    assert metadata(client).status_code == 200


def test_keeping_fewer_instances_drops_the_older(curator, publish, grid, root):
    for name in "bc":
        write_grid(root / f"{name}.nc")
        publish(root / f"{name}.nc", identifier="grid", instance=name)
    question = edit(curator, grid, keep=2)
    assert "copies: 1 (first)" in text(question) and grid.instances.count() == 3
    assert "Nothing is saved yet" in text(submit(curator, question))
    # The answer is for what was named, and not for whatever would go.
    assert "2 (b, first)" in text(submit(curator, question, keep=1, consent=consent(question)))
    submit(curator, question, consent=consent(question))
    assert [instance.identifier for instance in grid.instances.all()] == ["c", "b"]


@pytest.mark.parametrize("count", [100, 170])
def test_a_collection_with_many_parameters_can_be_saved(curator, client, publish, root, count):
    variables = {f"v{n}": ("lat lon", numbered(2, 2)) for n in range(count)}
    write_netcdf(root / "grid.nc", coordinates(lon=[1.0, 2], lat=[1.0, 2]) | variables)
    collection = publish(root / "grid.nc").collection
    assert "changed successfully" in text(edit(curator, collection, title="Many"))
    rows = f"{url('parameter_changelist')}?collection={collection.pk}"
    submit(curator, rows, _save="1", **{"form-0-hidden": "on"})
    assert set(metadata(client).json()["parameter_names"]) == variables.keys() - {"v0"}


def test_the_landing_page_is_edited_with_its_links(curator, client):
    link = {"links-TOTAL_FORMS": 1, "links-0-href": "https://a.example/", "links-0-rel": "about"}
    link["links-0-type"] = "text/html"
    submit(curator, url("service_changelist"), title="Ours", provider_name="Met", **link)
    submit(curator, url("service_changelist"), email="desk@example.org")
    submit(curator, url("link_add"), href="https://b.example/")
    landing = client.get(reverse("ogcapi:landing")).json()
    assert (landing["title"], landing["provider"]["name"]) == ("Ours", "Met")
    assert landing["contact"]["email"] == "desk@example.org"
    assert {"https://a.example/", "https://b.example/"} <= {k["href"] for k in landing["links"]}
    assert (Service.objects.count(), Link.objects.count()) == (1, 2)


def add_location(client, collection, **values):
    address = client.get(url("collection_change", collection.pk)).context["overview"]
    return submit(client, address["add_location"], **{"identifier": "kew", **values})


def test_a_location_is_typed_as_a_longitude_and_latitude(curator, grid):
    add_location(curator, grid, geometry="-0.3, 51.5", properties="")
    assert grid.locations.get().bounds == (-0.3, 51.5, -0.3, 51.5)
    add_location(curator, grid, identifier="ely", geometry="0.3 52.4")
    assert errors(add_location(curator, grid, geometry="1 2"))
    taken = submit(curator, url("location_change", grid.locations.first().pk), identifier="kew")
    assert list(errors(taken)) == ["identifier"]


def test_bad_locations_are_explained(curator, grid):
    bow = {"type": "Polygon", "coordinates": [[[0, 0], [1, 1], [1, 0], [0, 1], [0, 0]]]}
    nan = '{"type": "Point", "coordinates": [NaN, 1]}'
    for geometry in ("", "51 100", "[1, 2]", "{}", "{", '{"type": 1}', json.dumps(bow), nan):
        assert list(errors(add_location(curator, grid, geometry=geometry))) == ["geometry"]
    for value in ("[1]", '{"a": NaN}', '{"a": "\\u0000"}', '{"a": "\\ud800"}', "[" * 5000):
        assert "properties" in errors(add_location(curator, grid, geometry="1 2", properties=value))
    assert not Location.objects.exists()


def test_locations_are_uploaded(curator, grid):
    def send(content):
        file = SimpleUploadedFile("places.csv", content)
        return submit(curator, url("location_upload", grid.pk), file=file)

    assert "“Skip bad rows”" in errors(send(b"name,lon,lat\nKew,1,2\nEly,,\n"))["file"]
    assert "added: 1" in text(send(b"name,lon,lat\nKew,1,2\n"))
    assert grid.locations.get().geometry["coordinates"] == [1, 2]


def test_a_zipped_shapefile_is_uploaded(curator, grid, tmp_path):
    from tests.stations.test_layers import write, zipped

    path = zipped(write(tmp_path / "data" / "towns.shp", ("HYBAS", "river", "area")).parent)
    file = SimpleUploadedFile("towns.zip", path.read_bytes())
    done = submit(curator, url("location_upload", grid.pk), file=file, id_column="HYBAS")
    assert "added: 2" in text(done)
    assert grid.locations.get(identifier="007").geometry["coordinates"] == [3, 0]


def test_a_station_can_be_relabelled_but_not_moved_or_deleted(curator, stations):
    kew = stations.locations.get(identifier="007")
    submit(curator, url("location_change", kew.pk), label="Gardens", geometry="1 2", identifier="x")
    assert curator.post(url("location_delete", kew.pk), {"post": "yes"}).status_code == 403
    assert act(curator, "location", "delete_selected", kew, post="yes").status_code == 403
    kew.refresh_from_db()
    assert (kew.identifier, kew.label, kew.west) == ("007", "Gardens", -0.3)


def test_observations_are_paged_without_gaps(curator, publish, root):
    rows = (f"A,1,2,2020-01-{1 + n // 7:02},{n % 7},{n}\n" for n in range(210))
    (root / "deep.csv").write_text("station,lon,lat,time,depth,salt\n" + "".join(rows))
    publish(root / "deep.csv")
    address, seen, query = url("series_change", Series.objects.get().pk), [], ""
    while query is not None:
        context = curator.get(f"{address}?{query}").context
        seen += context["observations"]
        query = context.get("older")
    assert [float(value) for _, _, value in seen] == list(range(209, -1, -1))
    assert seen[0][:2] == ("2020-01-30T00:00:00Z", "6.0")


def test_the_global_grids_are_chosen_from_those_installed(curator, grid):
    assert list(errors(edit(curator, grid, dggrs=["nothing"]))) == ["dggrs"]
    edit(curator, grid, dggrs=["H3"])
    address = reverse("ogcapi:collection-detail", args=["grid"])
    assert [found["id"] for found in curator.get(f"{address}/dggs").json()["dggrs"]] == ["H3"]

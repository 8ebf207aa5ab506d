"""Everyday slips in the admin, none of which may lose or expose anything."""

import shutil
from datetime import UTC, datetime

import pytest
import xarray
from django.contrib.auth.models import Group
from playwright.sync_api import expect

from catalog.models import Collection, Import, Location, Observation, Token
from catalog.publishing import refresh
from tests.admin.forms import begin, errors, submit, text, upload, url
from tests.admin.test_browser import press, tab  # noqa: F401
from tests.files import write_grid

in_a_browser = [pytest.mark.slow, pytest.mark.django_db(transaction=True)]


def page_of(curator, collection):
    return curator.get(url("collection_change", collection.pk))


def test_an_old_page_saves_only_what_was_changed_on_it(curator, grid, root, make_user):
    old, reader = page_of(curator, grid), make_user("reader")
    group = Group.objects.create(name="partners")
    others = {"visibility": "private", "users": reader.get_username(), "groups": group.pk}
    submit(curator, page_of(curator, grid), keywords="new", optimize="on", **others)
    attrs = {"units": "degC", "long_name": "Temperature"}
    write_grid(root / "grid.nc", attrs=attrs, file_attrs={"title": "Newer"})
    refresh("grid")
    submit(curator, old, description="Mine", **{"parameters-0-label": "Warmth"})
    saved = Collection.objects.get()
    assert (saved.description, saved.visibility, saved.title) == ("Mine", "private", "Newer")
    assert (saved.keywords, saved.optimize) == (["new"], True)
    assert (saved.users.get(), saved.groups.get()) == (reader, group)
    assert saved.parameters.get().edits == {"label": "Warmth"}


def test_two_changes_of_one_field_are_a_conflict_until_one_is_confirmed(curator, grid):
    old = page_of(curator, grid)
    submit(curator, page_of(curator, grid), title="Theirs", visibility="draft")
    conflict = submit(curator, old, title="Mine")
    assert "changed to “Theirs”" in errors(conflict)["title"]
    assert Collection.objects.get().title == "Theirs"
    submit(curator, conflict)
    assert Collection.objects.values_list("title", "visibility").get() == ("Mine", "draft")


def test_the_list_of_parameters_does_not_bring_back_an_old_unit(curator, grid, root):
    old = curator.get(url("parameter_changelist"))
    assert 'aria-label="Unit: temp"' in text(old)
    write_grid(root / "grid.nc", attrs={"units": "degC"})
    refresh("grid")
    submit(curator, old, _save="1", **{"form-0-hidden": "on"})
    assert grid.parameters.values_list("unit", "hidden").get() == ("degC", True)


def test_a_cleared_title_follows_the_file_again(curator, grid, root):
    submit(curator, page_of(curator, grid), title="Mine")
    submit(curator, page_of(curator, grid), title="")
    assert Collection.objects.get().title == "A grid"
    write_grid(root / "grid.nc", file_attrs={"title": "Newer"})
    assert refresh("grid").collection.title == "Newer"


@pytest.mark.parametrize(("visibility", "warned"), [("public", True), ("private", False)])
def test_naming_readers_of_a_public_collection_warns(curator, grid, make_user, visibility, warned):
    name = make_user("reader").get_username()
    saved = submit(curator, page_of(curator, grid), users=name, visibility=visibility)
    assert ("anyone can read it" in text(saved)) == warned


def test_rows_meant_for_a_new_collection_never_go_into_the_old(curator, stations, tmp_path):
    (table := tmp_path / "more.csv").write_text("station,lon,lat,time,rain\nx,0,50,2021-01-01,9\n")
    review = submit(curator, f"{url('import_add')}?collection={stations.pk}", files=upload(table))
    assert "added to gauges (Public)" in text(review)
    assert "Publish as a new collection" not in text(review)
    assert (
        "new collection"
        in errors(submit(curator, review, identifier="x", _publish=1))["collection"]
    )
    review = submit(curator, review, collection="", _publish=1)
    assert "Publish as a new collection" in text(review) and Observation.objects.count() == 3
    submit(curator, review, identifier="secret", _publish=1)
    assert Collection.objects.get(identifier="secret").visibility == "draft"
    assert stations.locations.count() == 2


def test_a_grid_for_a_collection_of_tables_is_refused_at_the_review(curator, stations, tmp_path):
    write_grid(tmp_path / "a.nc")
    adding = f"{url('import_add')}?collection={stations.pk}"
    review = submit(curator, adding, files=upload(tmp_path / "a.nc"))
    assert "'gauges' holds observations" in text(review) and "_publish" not in text(review)


def test_the_replace_tick_outlasts_reading_again(curator, grid, tmp_path):
    write_grid(tmp_path / "a.nc", name="other")
    review = submit(
        curator, f"{url('import_add')}?collection={grid.pk}", files=upload(tmp_path / "a.nc")
    )
    submit(curator, submit(curator, review, replace="on", _read=1), _publish=1)
    assert (grid.parameters.get().name, Import.objects.count()) == ("other", 0)


def test_a_zarr_store_is_uploaded_as_a_zip(curator, client, tmp_path):
    values = write_grid(tmp_path / "a.nc")
    with xarray.open_dataset(tmp_path / "a.nc") as dataset:
        dataset.to_zarr(tmp_path / "air.zarr", consolidated=False)
    shutil.make_archive(tmp_path / "air", "zip", tmp_path, "air.zarr")
    review = begin(curator, files=upload(tmp_path / "air.zip"))
    submit(curator, review, visibility="public", _publish=1)
    served = client.get("/collections/air/cube?bbox=-180,-90,180,90").json()
    assert sorted(served["ranges"]["temp"]["values"]) == sorted(values.ravel())


@pytest.mark.parametrize("typed", ["6,96 50,94", "6,96; 50,94", "6,96, 50,94", "6.96,50.94"])
def test_a_location_takes_decimal_commas(curator, grid, typed):
    page = f"{url('location_add')}?collection={grid.pk}"
    assert "such as 6.96 50.94" in errors(submit(curator, page, geometry="Köln"))["geometry"]
    submit(curator, page, identifier="a", geometry=typed)
    assert Location.objects.get().geometry["coordinates"] == [6.96, 50.94]


def test_a_tokens_expiry_is_checked_and_needs_no_time(curator):
    refused = submit(curator, url("token_add"), name="a", expires_0="2001-01-01")
    assert "has passed" in errors(refused)["expires"]
    submit(curator, refused, expires_0="2999-01-31")
    expires = Token.objects.get().expires
    assert expires.replace(tzinfo=expires.tzinfo or UTC) == datetime(2999, 1, 31, tzinfo=UTC)


class TestInABrowser:
    pytestmark = in_a_browser

    def test_a_second_tab_does_not_make_a_draft_public_again(self, tab, grid):  # noqa: F811
        other = tab.context.new_page()
        for page in tab, other:
            page.goto(url("collection_change", grid.pk))
        other.get_by_label("Visibility").select_option("draft")
        press(other, "Save")
        tab.locator("#id_description").fill("Two\nlines")
        tab.get_by_label("Unit: temp").fill("degC")
        press(tab, "Save")
        expect(tab.get_by_text("was changed successfully")).to_be_visible()
        assert Collection.objects.values_list("visibility", "parameters__unit").get() == (
            "draft",
            "degC",
        )

    def test_refresh_asks_before_it_discards_edits(self, tab, grid):  # noqa: F811
        asked = []
        tab.on("dialog", lambda dialog: (asked.append(dialog.message), dialog.dismiss()))
        tab.goto(url("collection_change", grid.pk))
        tab.locator("#id_title").fill("Mine")
        press(tab, "Refresh")
        assert "not saved" in asked[0]
        expect(tab.locator("#id_title")).to_have_value("Mine")

    def test_reloading_a_new_token_issues_no_second(self, tab):  # noqa: F811
        tab.goto(url("token_add"))
        tab.locator("#id_name").fill("script")
        press(tab, "Save")
        expect(tab.locator("#secret")).to_be_visible()
        tab.reload()
        expect(tab.get_by_text("issued already")).to_be_visible()
        assert Token.objects.count() == 1

    def test_the_chooser_of_collections_shows_ids(self, tab, grid):  # noqa: F811
        tab.goto(url("link_add"))
        tab.locator(".select2-selection").click()
        expect(tab.get_by_role("option", name="grid: A grid")).to_be_visible()

    def test_colours_are_previewed_before_they_are_saved(self, tab, grid):  # noqa: F811
        tab.goto(url("parameter_change", grid.parameters.get().pk))
        tab.locator("#id_palette").select_option("grey")
        tab.locator("#id_range_min").fill("3")
        tab.locator("#id_range_max").fill("40")
        expect(tab.locator("#colours")).to_contain_text("grey, from 3 to 40 K")
        for picture in tab.locator("#colours img").all():
            expect(picture).not_to_have_js_property("naturalWidth", 0)
        assert not grid.parameters.get().styled

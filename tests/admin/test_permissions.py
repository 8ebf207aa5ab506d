from datetime import timedelta

import pytest
from django.contrib.auth import get_user_model
from django.urls import reverse
from django.utils import timezone

from catalog.models import Collection, Import, Instance, Job, Token
from tests.admin.forms import act, begin, errors, submit, text, url


def own_routes(grid, job, pending):
    return [
        url("collection_add"),
        url("collection_work"),
        url("collection_work", grid.pk),
        url("import_add"),
        url("import_paths"),
        url("import_again", grid.latest_id),
        url("import_change", pending.pk),
        url("job_progress", job.pk),
        url("location_upload", grid.pk),
        url("service_changelist"),
    ]


def test_every_added_view_needs_a_login_and_a_permission(curator, client, staff, grid):
    begin(curator, path="grid.nc")
    viewer = staff("view_collection")
    for address in own_routes(grid, Job.objects.get(), Import.objects.get()):
        assert "/login/?next=" in client.post(address).url, address
        assert viewer.post(address).status_code == 403, address
    for action in ("refresh", "optimize", "make_draft", "delete_selected"):
        act(viewer, "collection", action, grid, post="yes")
    assert (Job.objects.count(), Collection.objects.get().visibility) == (1, "public")
    assert "Refresh" not in text(viewer.get(url("collection_change", grid.pk)))


def test_adding_does_not_allow_changing(staff, grid):
    adder = staff("add_collection")
    review = begin(adder, path="grid.nc")
    refused = submit(adder, review, _publish="1", collection=grid.pk, instance="b")
    assert list(errors(refused)) == ["collection"]
    assert adder.get(url("import_add"), {"collection": grid.pk}).status_code == 403
    submit(adder, review, _publish="1", identifier="mine")
    assert Instance.objects.count() == Collection.objects.count() == 2


def test_changing_does_not_allow_adding_or_deleting(staff, grid):
    editor = staff("change_collection")
    review = submit(editor, url("import_add"), path="grid.nc")
    assert "collection" in errors(submit(editor, review, _publish="1", identifier="mine"))
    submit(editor, url("collection_change", grid.pk), keep=1, title="Edited")
    assert Collection.objects.values_list("title", "keep").get() == ("Edited", None)


def test_the_last_instance_needs_the_permission_to_delete_its_collection(staff, grid):
    address = url("instance_delete", grid.latest_id)
    assert staff("delete_instance").post(address, {"post": "yes"}).status_code == 403
    staff("delete_instance", "delete_collection").post(address, {"post": "yes"})
    assert not Collection.objects.exists()


def test_imports_and_jobs_belong_to_whoever_started_them(curator, staff, grid):
    begin(curator, path="grid.nc")
    other, job = staff("add_collection"), url("job_progress", Job.objects.get().pk)
    assert other.get(url("import_change", Import.objects.get().pk)).url == url("import_changelist")
    assert other.get(job).status_code == 404
    watcher = staff("view_job")
    assert watcher.get(job, follow=True).status_code == 200
    assert watcher.post(job).status_code == 403
    assert curator.post(url("job_change", Job.objects.get().pk), {}).status_code == 403


def status_with(client, secret):
    address = reverse("ogcapi:collection-detail", args=["grid"])
    return client.get(address, headers={"Authorization": f"Bearer {secret}"}).status_code


@pytest.mark.portable
def test_a_token_is_shown_once_and_reads_as_its_user(curator, client, grid, make_user):
    Collection.objects.update(visibility="private")
    member = make_user("member")
    shown = submit(curator, url("token_add"), name="Script", owner=member.get_username())
    secret, token = shown.context["secret"], Token.objects.get()
    assert secret in text(shown) and "no-store" in shown["Cache-Control"]
    assert secret not in str(Token.objects.values().get())
    assert secret not in text(curator.get(url("token_change", token.pk)))

    assert status_with(client, secret) == 404
    grid.users.add(member)
    assert status_with(client, secret) == 200
    assert status_with(client, f"{secret}x") == 401
    submit(curator, url("token_change", token.pk), name="Renamed")
    assert status_with(client, secret) == 200
    submit(curator, url("token_delete", token.pk))
    assert status_with(client, secret) == 401


def test_a_token_ends_with_its_date_or_its_user(client, grid, make_user):
    token = Token(user=make_user("member"), expires=timezone.now() + timedelta(hours=1))
    secret = token.generate()
    token.save()
    assert status_with(client, secret) == 200
    Token.objects.update(expires=timezone.now())
    assert status_with(client, secret) == 401
    Token.objects.update(expires=None)
    get_user_model()._default_manager.update(is_active=False)
    assert status_with(client, secret) == 401
    assert status_with(client, "a-token-of-the-hosts-own") == 200


def test_nobody_issues_a_token_for_a_user_whom_they_do_not_manage(curator, staff):
    submit(curator, url("token_add"), name="Theirs")
    issuer = staff("add_token", "view_token")
    submit(issuer, url("token_add"), name="Mine", owner=curator.user.get_username())
    assert Token.objects.get(name="Mine").user == issuer.user
    assert "Theirs" not in text(issuer.get(url("token_changelist")))

"""The limit on wrong passwords."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests
from django.test import Client

from tests.servers import serving

PAGES = ["/login", "/admin/login/"]


@pytest.fixture
def ada(django_user_model, home):
    return django_user_model.objects.create_user("ada", password="right", is_staff=True)


def attempt(client, password, page="/login", name="ada"):
    return client.post(page, {"username": name, "password": password})


@pytest.mark.parametrize("page", PAGES)
def test_a_few_wrong_passwords_stop_that_address_for_a_while(ada, client, page, monkeypatch):
    assert [attempt(client, "wrong", page).status_code for _ in range(5)] == [200] * 5
    for other in PAGES:
        refused = attempt(client, "right", other)
        assert refused.status_code == 429
        assert 290 < int(refused["Retry-After"]) <= 300
        assert "too many wrong passwords" in refused.text
    assert attempt(Client(REMOTE_ADDR="127.0.0.2"), "right", page).status_code == 302
    later = time.time() + 301
    monkeypatch.setattr(time, "time", lambda: later)
    assert attempt(client, "right", page).status_code == 302


def test_right_passwords_do_not_count_and_do_not_clear_the_count(ada):
    for _ in range(8):
        assert attempt(Client(), "right").status_code == 302
    for number in range(19):
        assert attempt(Client(), "wrong", name=f"user{number}").status_code == 200
    assert attempt(Client(), "right").status_code == 302
    assert [attempt(Client(), "wrong", name=name).status_code for name in "xy"] == [200, 429]


def test_a_stranger_at_the_same_address_cannot_lock_out_a_known_browser(ada, client):
    attempt(client, "right")
    client.post("/logout")
    assert [attempt(Client(), "wrong").status_code for _ in range(6)][-1] == 429
    assert attempt(client, "right").status_code == 302
    # The cookie is for one name, and has a limit of its own.
    assert [attempt(client, "wrong").status_code for _ in range(6)] == [200] * 5 + [429]


def test_the_addresses_of_one_subscriber_count_together(ada):
    clients = [Client(REMOTE_ADDR=f"2001:db8::{number}") for number in range(6)]
    assert [attempt(client, "wrong").status_code for client in clients] == [200] * 5 + [429]


@pytest.mark.slow
def test_it_holds_across_workers_and_for_attempts_that_come_together(tmp_path):
    with serving(tmp_path, "--task-workers=0", workers=2) as server:

        def guess(page):
            with requests.Session() as session:
                token = session.get(server.url + page).cookies["csrftoken"]
                form = {"username": "ada", "password": "wrong", "csrfmiddlewaretoken": token}
                return session.post(server.url + page, form).status_code

        with ThreadPoolExecutor(8) as pool:
            assert sorted(pool.map(guess, PAGES * 8)) == [200] * 5 + [429] * 11

"""Messages reach a real Mosquitto, set up as docker-compose.yml has it."""

import io
import json
import shutil
import subprocess
import threading
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from uuid import uuid4

import pytest
import yaml
from django.core import checks
from django.core.management import CommandError, call_command
from paho.mqtt.client import CallbackAPIVersion, Client

from catalog.models import Bookmark, Collection
from catalog.models.jobs import now
from catalog.notifications import relay
from catalog.notifications.mqtt import BrokerConnection
from catalog.notifications.relay import Relay
from catalog.publishing import create, push
from ogcapi.conf import settings
from ogcapi.errors import Unavailable
from tests.deploy.compose import ROOT
from tests.jobs.conftest import eventually
from tests.notifications.conftest import table
from tests.notifications.test_polling import announce, ids
from tests.servers import fetch, free_port, ogcapi, running, serving

MOSQUITTO = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")


class Mosquitto(ExitStack):
    """Takes messages at `url`, and subscribers at `public_port`."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.public_port, self.port = folder, free_port(), free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        configs = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["configs"]
        (folder / "subscribers.acl").write_text(configs["subscribers"]["content"])
        text = configs["mosquitto"]["content"].replace("/mosquitto/data", str(folder))
        text = text.replace("1883 0.0.0.0", f"{self.public_port} 127.0.0.1")
        text = text.replace("1884 0.0.0.0", f"{self.port} 127.0.0.1")
        # Started by root, it would become a user that cannot write the folder.
        self.config = "user root\n" + text.replace("/etc/", f"{folder}/")

    def start(self):
        (path := self.folder / "mosquitto.conf").write_text(self.config)
        self.enter_context(running([MOSQUITTO, "-c", path], self.port, self.folder / "broker.log"))

    @contextmanager
    def subscriber(self):
        """A client with a session that outlives the broker. It yields the topics and messages."""
        received, subscribed = [], threading.Event()
        client = Client(CallbackAPIVersion.VERSION2, "subscriber", clean_session=False)
        client.on_message = lambda _, __, got: received.append((got.topic, json.loads(got.payload)))
        client.on_subscribe = lambda *_: subscribed.set()
        client.reconnect_delay_set(0.1, 0.2)
        client.connect("127.0.0.1", self.public_port)
        client.subscribe("#", qos=1)
        client.loop_start()
        try:
            assert subscribed.wait(30)
            yield received
        finally:
            client.disconnect()
            client.loop_stop()


@pytest.fixture
def broker(tmp_path):
    if not MOSQUITTO:
        pytest.skip("Mosquitto is not installed")
    with Mosquitto(tmp_path) as broker:
        yield broker


def arrived(received, count):
    """Wait for so many different messages, and return their ids in the order of first arrival."""
    eventually(lambda: len({message["id"] for _, message in received}) >= count)
    return list(dict.fromkeys(message["id"] for _, message in received))


def notify():
    call_command("ogcapi", "notify", "--once", stdout=(output := io.StringIO()))
    return output.getvalue()


@pytest.mark.slow
def test_public_messages_arrive_in_order_also_after_the_broker_was_down(
    api, home, broker, configure, monkeypatch
):
    configure(BROKER_URL=f"{broker.url}/met", BASE_URL="https://example.org/ogc")
    monkeypatch.setattr(relay, "BATCH", 4)
    obs, closing, hidden = create("obs"), create("closing"), create("own", visibility="private")
    broker.start()
    with broker.subscriber() as received:
        push("obs", table())
        assert notify().endswith(": 1\n") and notify().endswith(": 0\n")
        arrived(received, 1)
        assert received == [("met/collections/obs", api.json("/notifications")["features"][0])]

        broker.close()
        announce(obs, 3), announce(hidden, 5), announce(closing), announce(obs, 6)
        with pytest.raises(CommandError, match="cannot be reached"):
            notify()
        Collection.objects.filter(pk=closing.pk).update(visibility="private")
        broker.start()

        # The broker gets a message, but its confirmation is lost.
        send, calls = BrokerConnection.send, iter(range(99))

        def fail_once(self, topic, payload):
            send(self, topic, payload)
            if next(calls) == 1:
                raise Unavailable("The connection was lost.")

        monkeypatch.setattr(BrokerConnection, "send", fail_once)
        with pytest.raises(CommandError):
            notify()
        assert notify().endswith(": 8\n")
        assert arrived(received, 10) == ids(api)
        assert {topic for topic, _ in received} == {"met/collections/obs"}


@pytest.mark.slow
def test_a_relay_waits_for_another_but_not_for_ever(db, home, broker, configure):
    configure(BROKER_URL=broker.url)
    broker.start()
    announce(create("obs"))
    Bookmark.objects.create(name="sent", holder=uuid4(), held_until=now() + timedelta(seconds=99))
    assert Relay().send_waiting() == 0
    Bookmark.objects.filter(name="sent").update(held_until=now())
    assert Relay().send_waiting() == 1


@pytest.mark.slow
def test_a_refusal_loses_nothing_and_shows_no_password(db, home, broker, configure, tmp_path):
    subprocess.run(["mosquitto_passwd", "-c", "-b", tmp_path / "users", "me", "p@ss/w"], check=True)
    broker.config = (
        broker.config.removesuffix("true\n") + f"false\npassword_file {tmp_path}/users\n"
    )
    broker.start()
    announce(create("obs"))
    for url, refused in [
        (broker.url.replace("//", "//me:wrong-one@"), "refused the connection"),
        (f"mqtt://127.0.0.1:{broker.public_port}", "refused a message on collections/obs"),
        (broker.url.replace("mqtt://", "mqtts://me:wrong-one@"), "cannot be reached"),
    ]:
        configure(BROKER_URL=url)
        with pytest.raises(CommandError, match=refused) as caught:
            notify()
        assert "wrong-one" not in str(caught.value)
    configure(BROKER_URL=broker.url.replace("//", "//me:p%40ss%2Fw@"))
    assert notify() == f"Sent to {broker.url}: 1\n"


@pytest.mark.parametrize(
    "url",
    ["http://u:s3cret@host", "mqtt://u:s3cret/x@host", "mqtt://u:1/s3cret@h", "mqtt://u:s3cret@"],
)
def test_a_wrong_address_is_reported_without_its_password(configure, url):
    configure(BROKER_URL=url)
    found = [message for message in checks.run_checks() if "broker" in message.msg]
    assert [message.id for message in found] == ["ogcapi.E008", "ogcapi.W008"]
    with pytest.raises(CommandError, match="not the address") as caught:
        notify()
    assert "s3cret" not in f"{found} {caught.value} {settings!r}"


@pytest.mark.slow
def test_two_workers_pass_on_pushes_that_came_while_the_broker_was_down(
    broker, database_url, tmp_path
):
    script = (
        "from django.contrib.auth.models import User; from django.core.management import "
        "call_command as c; c('migrate', verbosity=0); User.objects.create(username='u'); "
        "c('create', 'obs'); c('token', 'u', '--write', 'obs')"
    )
    variables = {"DATABASE_URL": database_url, "OGCAPI_BROKER_URL": broker.url}
    secret = ogcapi(tmp_path, "shell", "-c", script, **variables).stdout.split()[-1]
    headers = {"Authorization": f"Bearer {secret}", "Content-Type": "text/csv"}
    broker.start()
    with (
        broker.subscriber() as received,
        serving(tmp_path, "--task-workers", "2", **variables) as server,
    ):

        def send(hours):
            for hour in hours:
                url = f"{server.url}/collections/obs/observations"
                assert fetch(url, table(hour).encode(), **headers).status == 200

        send(range(5))
        arrived(received, 5)
        broker.close()
        send(range(5, 10))
        eventually(lambda: "Notifications wait" in server.log.read_text())
        broker.start()
        send(range(10, 15))
        listed = fetch(f"{server.url}/notifications").json()["features"]
        assert arrived(received, 15) == [message["id"] for message in listed]
        assert "Traceback" not in server.log.read_text()

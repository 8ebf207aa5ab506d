"""Passing the log's public messages on to the broker, at least once and in order."""

import logging
import threading
import time
from datetime import timedelta
from typing import cast
from uuid import uuid4

from django.db import DatabaseError, InterfaceError, connection
from django.db.models import Q

from catalog.models import Bookmark, Notification
from catalog.models.jobs import now
from catalog.notifications import log
from catalog.notifications.messages import describe, site_root
from catalog.notifications.mqtt import BrokerConnection
from ogcapi.brokers import BrokerAddress
from ogcapi.conf import settings
from ogcapi.errors import Error
from ogcapi.renderers import dumps

logger = logging.getLogger("ogcapi.notifications")
BATCH = 100
TURN = timedelta(seconds=30)
"""How long the other senders wait for one that has died. It outlasts a batch and its timeouts."""
BATCH_SECONDS = 5
PAUSE, LONGEST_PAUSE = 0.5, 15
TIDY_SECONDS = 3_600


class Relay:
    """Sends what the broker has not had. Of several relays, one at a time holds the bookmark."""

    def __init__(self) -> None:
        try:
            self.address = BrokerAddress.parse(settings.BROKER_URL)
        except ValueError as error:
            raise Error(f"BROKER_URL is not the address of a broker. {error}") from None
        self.name = uuid4()

    def send_waiting(self) -> int:
        """Return how many messages were sent. Raises Unavailable if the broker fails."""
        log.give_positions()
        count = 0
        while self._take_turn():
            count += self._send_batch()
        return count

    def _take_turn(self) -> bool:
        """Hold the bookmark, if messages wait and no other relay does. Otherwise only read."""
        bookmark, _ = Bookmark.objects.get_or_create(name=log.SENT)
        if bookmark.held_until and bookmark.held_until > now():
            return False
        if not Notification.objects.filter(position__gt=bookmark.position).exists():
            return False
        free = Bookmark.objects.filter(Q(held_until=None) | Q(held_until__lte=now()), name=log.SENT)
        return bool(free.update(holder=self.name, held_until=now() + TURN))

    def _send_batch(self) -> int:
        """The bookmark moves only past what the broker has confirmed, so nothing is lost."""
        position, count = Bookmark.objects.get(name=log.SENT).position, 0
        try:
            waiting = Notification.objects.filter(position__gt=position).order_by("position")
            positions = waiting.values_list("position", flat=True)[:BATCH]
            last = max(filter(None, positions), default=position)
            public = waiting.filter(position__lte=last).visible_to(None)
            if batch := list(public.select_related("collection", "former")):
                deadline, root = time.monotonic() + BATCH_SECONDS, site_root()
                with BrokerConnection(self.address) as broker:
                    for notification in batch:
                        topic = self.address.topic(notification.collection_identifier)
                        broker.send(topic, dumps(describe(notification, root)))
                        position, count = cast(int, notification.position), count + 1
                        if time.monotonic() > deadline:
                            return count
            position = last
            return count
        finally:
            own = Bookmark.objects.filter(name=log.SENT, holder=self.name)
            own.update(position=position, holder=None, held_until=None)

    def run(self, stop: threading.Event) -> None:
        """Keep sending until `stop` is set. A failure is logged once, and tried again."""
        pause, failure, tidied = 0.0, "", 0.0
        while not stop.wait(pause):
            try:
                if self.send_waiting() and failure:
                    logger.warning("The broker %s takes messages again.", self.address)
                    failure = ""
                if time.time() > tidied + TIDY_SECONDS:
                    log.delete_old()
                    tidied = time.time()
                pause = PAUSE
            except Exception as error:
                expected = isinstance(error, Error | DatabaseError | InterfaceError)
                if str(error) != failure:
                    logger.error("Notifications wait. %s", error, exc_info=not expected)
                failure, pause = str(error), min(2 * pause or PAUSE, LONGEST_PAUSE)
                # The failure may have been the connection's.
                connection.close()
        connection.close()


def start_relay() -> None:
    """Send in a thread of this process, if there is a broker."""
    if settings.BROKER_URL:
        threading.Thread(target=Relay().run, args=[threading.Event()], daemon=True).start()

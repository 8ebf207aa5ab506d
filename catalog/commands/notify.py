import threading
from argparse import ArgumentParser
from contextlib import suppress
from typing import Any

from django.core.management.base import CommandError

from catalog.notifications import log
from catalog.notifications.relay import Relay
from ogcapi import commands
from ogcapi.conf import settings
from ogcapi.extras import check_installed


class Command(commands.Command):
    help = "Keep sending notifications to the MQTT broker, where no worker does."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--once", action="store_true", help="send what waits, and end")

    def handle(self, *args: Any, once: bool, **options: Any) -> None:
        if not settings.BROKER_URL:
            raise CommandError("There is no broker. Set BROKER_URL, such as mqtt://localhost.")
        check_installed("paho")
        relay = Relay()
        if once:
            self.stdout.write(f"Sent to {relay.address}: {relay.send_waiting():,}")
            log.delete_old()
            return
        self.stdout.write(f"Sending to {relay.address}  (Ctrl-C stops)")
        self.stdout.flush()
        with suppress(KeyboardInterrupt):
            relay.run(threading.Event())

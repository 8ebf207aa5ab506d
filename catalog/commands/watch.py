import logging
import signal
import threading
from contextlib import suppress
from typing import Any

from catalog.publishing.watching import Watcher, logger
from ogcapi import commands


class Command(commands.Command):
    help = "Keep the watched collections in step with their files, until it is stopped."

    def handle(self, *args: Any, **options: Any) -> None:
        if not logger.hasHandlers():
            logger.addHandler(logging.StreamHandler())
        if logger.level == logging.NOTSET:
            logger.setLevel(logging.INFO)
        stop = threading.Event()
        signal.signal(signal.SIGTERM, lambda number, frame: stop.set())
        self.stdout.write("Watching  (Ctrl-C stops)")
        self.stdout.flush()
        with Watcher().running(), suppress(KeyboardInterrupt):
            stop.wait()

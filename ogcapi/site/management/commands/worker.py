import logging
import os
import signal
import threading
import time
from argparse import SUPPRESS, ArgumentParser
from typing import Any

from django_tasks_db.management.commands import db_worker

from catalog.jobs.sweeping import sweep
from ogcapi import commands


class Command(commands.Command, db_worker.Command):
    help = "Run the admin's imports and asynchronous queries, one at a time."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--parent", type=int, help=SUPPRESS)
        parser.set_defaults(reload=False, interval=0.5, startup_delay=False)

    def configure_logging(self, verbosity: int) -> None:
        logging.getLogger("ogcapi.jobs").setLevel(logging.INFO)
        if verbosity == 0:
            logging.getLogger("django_tasks_db").setLevel(logging.ERROR)

    def handle(self, *args: Any, parent: int | None, **options: Any) -> None:  # type: ignore[override]
        if parent:
            threading.Thread(target=_stop_after, args=[parent], daemon=True).start()
        sweep()
        super().handle(**options)


def _stop_after(parent: int) -> None:
    """A server that is killed cannot stop its worker."""
    while os.getppid() == parent:
        time.sleep(1)
    os.kill(os.getpid(), signal.SIGTERM)

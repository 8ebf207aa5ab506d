import logging
import os
import signal
import threading
import time
from typing import Any

from django.core.management import call_command
from django.db import close_old_connections

from catalog.jobs.running import sweep
from catalog.notifications.relay import start_relay
from catalog.observations.stretches import delete_orphans
from catalog.publishing.watching import Watcher
from ogcapi import commands
from ogcapi.site.environment import SERVER

SWEEP_SECONDS = 60


class Command(commands.Command):
    help = "Do the admin's imports and asynchronous queries, and refresh watched collections."

    def handle(self, *args: Any, **options: Any) -> None:
        sweep()
        # An unpublishing that was killed may have left values behind.
        delete_orphans()
        start_relay()
        threading.Thread(target=_keep_sweeping, daemon=True).start()
        if server := os.environ.get(SERVER):
            threading.Thread(target=_stop_after, args=[int(server)], daemon=True).start()
        else:
            self.stdout.write("Waiting for jobs  (Ctrl-C stops)")
            self.stdout.flush()
        logging.getLogger("ogcapi.jobs").setLevel(logging.INFO)
        logging.getLogger("ogcapi.watch").setLevel(logging.INFO)
        try:
            with Watcher().running():
                call_command(
                    "db_worker", reload=False, interval=0.5, startup_delay=False, verbosity=0
                )
        finally:
            # A second signal would otherwise interrupt Python's own exit, with a traceback.
            for number in signal.SIGINT, signal.SIGTERM:
                signal.signal(number, signal.SIG_DFL)


def _keep_sweeping() -> None:
    """Old observations and results must go even while no job comes."""
    while True:
        time.sleep(SWEEP_SECONDS)
        try:
            close_old_connections()
            sweep()
        except Exception:
            logging.getLogger("ogcapi.jobs").exception("The sweep failed")


def _stop_after(server: int) -> None:
    """A server that is killed cannot stop its worker."""
    while os.getppid() == server:
        time.sleep(1)
    os.kill(os.getpid(), signal.SIGTERM)

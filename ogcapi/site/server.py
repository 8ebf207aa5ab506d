"""gunicorn, set up for this site."""

import gc
import socket
from typing import Any

from django.db import connections
from django.urls import get_resolver
from gunicorn.app.base import BaseApplication

from ogcapi.errors import Error
from ogcapi.site import metrics
from ogcapi.site.logs import RequestLog
from ogcapi.site.supervisor import Supervisor
from ogcapi.site.web import allow_many_files


def listen(host: str, port: int) -> socket.socket:
    """Bound before anything is published, so that a busy port changes nothing."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=2048)
    except (OSError, OverflowError) as error:
        raise Error(f"Cannot listen on {host}:{port} ({error}). Try another --port.") from error


class Server(BaseApplication):
    def __init__(self, listener: socket.socket, workers: int, task_workers: int) -> None:
        self.task_workers = task_workers
        self.options = {
            "bind": f"fd://{listener.detach()}",
            "workers": workers,
            "worker_class": "ogcapi.site.web.WebWorker",
            "preload_app": True,
            "limit_request_line": 8190,
            "timeout": 120,
            "graceful_timeout": 30,
            "logger_class": RequestLog,
            "loglevel": "warning",
            "control_socket_disable": True,
        }
        super().__init__()

    def run(self) -> None:
        allow_many_files()
        with metrics.shared_by_workers():
            Supervisor(self, self.task_workers).run()

    def load_config(self) -> None:
        for name, value in self.options.items():
            if name in self.cfg.settings:
                self.cfg.set(name, value)

    def load(self) -> Any:
        from ogcapi.site.wsgi import application

        # Workers share the views that are imported here, but must not share a connection.
        get_resolver().check()
        connections.close_all()
        # No worker then walks these objects for garbage, or copies their memory by doing so.
        gc.freeze()
        return application

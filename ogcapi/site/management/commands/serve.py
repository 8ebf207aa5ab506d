import os
from argparse import ArgumentParser
from typing import Any

from django.core.management.base import CommandError

from catalog.commands import publish
from catalog.models import Collection, Visibility
from ogcapi.conf import settings
from ogcapi.site.server import Server, listen

SHOWN = 20


def add_server_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--host", default="127.0.0.1", help="0.0.0.0 serves other machines too")
    add("--port", type=int, default=8000)
    add("--workers", type=int, default=min(os.cpu_count() or 1, 4), metavar="N", help="processes")
    add("--task-workers", type=int, default=1, metavar="N", help="0 if `worker` runs elsewhere")


class Command(publish.Command):
    help = "Publish any paths, then serve the API, its pages and the admin."
    paths_needed = "*"

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_server_arguments(parser)
        super().add_arguments(parser)

    def handle(self, *args: Any, host: str, port: int, workers: int, **options: Any) -> None:
        if workers < 1 or options["task_workers"] < 0:
            raise CommandError("--workers must be at least 1, and --task-workers at least 0.")
        self.check(tags=["ogcapi"])
        with listen(host, port) as listener:
            name = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
            address = f"{f'[{name}]' if ':' in name else name}:{listener.getsockname()[1]}"
            root = settings.BASE_URL.rstrip("/") or f"http://{address}"
            self.publish(options, root)
            if not options.get("dry_run"):
                self.announce(root)
                Server(listener, workers, options["task_workers"]).run()

    def announce(self, root: str) -> None:
        public = Collection.objects.filter(visibility=Visibility.PUBLIC)
        names = list(public.values_list("identifier", flat=True)[:SHOWN])
        if (more := public.count() - SHOWN) > 0:
            names.append(f"and {more:,} more")
        self.stdout.write(f"Home     {settings.HOME}")
        self.stdout.write(f"Public   {', '.join(names) or 'nothing; try `ogcapi publish FILE`'}")
        self.stdout.write(f"Admin    {root}/admin/")
        self.stdout.write(f"Serving  {root}/  (Ctrl-C stops)")
        self.stdout.flush()

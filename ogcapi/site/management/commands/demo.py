import secrets
from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User

from catalog.commands.summary import summary
from ogcapi import commands
from ogcapi.site.demo import publish_samples
from ogcapi.site.management.commands import serve


class Command(serve.Command):
    help = "Publish sample data, make an admin user, and serve."

    def add_arguments(self, parser: ArgumentParser) -> None:
        serve.add_server_arguments(parser)

    def publish(self, options: dict[str, Any], root: str = "") -> None:
        with commands.progress_bar() as progress:
            for report in publish_samples(progress):
                self.stdout.write(summary(report, root=root))
        # Its own name, so that a real administrator's password is never replaced.
        user, _ = User.objects.get_or_create(
            username="demo", defaults={"is_staff": True, "is_superuser": True}
        )
        user.set_password(password := secrets.token_urlsafe(12))
        user.save()
        self.stdout.write(f"\nSign in  as demo, with the password {password}")

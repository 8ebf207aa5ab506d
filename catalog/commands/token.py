from argparse import ArgumentParser
from datetime import UTC, datetime
from typing import Any

from django.conf import settings
from django.contrib.auth import get_user_model
from django.core.exceptions import ValidationError
from django.core.management.base import CommandError
from django.db import transaction
from django.utils import timezone

from catalog.models import Collection, Token
from ogcapi import commands


class Command(commands.Command):
    help = "Print the secret of a new API token, which reads what its user may read."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("user", metavar="USER", help="the name that they log in with")
        add("--name", default="", metavar="N", help="what it is used for")
        add(
            "--write",
            action="append",
            default=[],
            metavar="ID",
            help="a collection to which it may push observations",
        )
        add("--expires", metavar="DATE", help="such as 2030-01-31, at the start of that day in UTC")

    def handle(self, *args: Any, user: str, name: str, write: list[str], **options: Any) -> None:
        token = Token(user=_find_user(user), expires=_expiry(options["expires"]))
        writable = list(map(_find_writable, write))
        secret = token.generate()
        # The name tells one sender's deliveries from another's.
        token.name = name.strip()[:100] or token.hint
        with transaction.atomic():
            token.save()
            token.writable.set(writable)
        self.stdout.write(secret)


def _find_user(name: str) -> Any:
    model = get_user_model()
    try:
        user = model._default_manager.get(**{model.USERNAME_FIELD: name})
    except (model.DoesNotExist, ValueError, ValidationError):
        advice = "The admin adds one, and so does `createsuperuser`."
        raise CommandError(f"There is no user '{name}'. {advice}") from None
    if not user.is_active:
        raise CommandError(f"The user '{name}' is not active, so a token would be refused.")
    return user


def _find_writable(identifier: str) -> Collection:
    collection = Collection.objects.filter(identifier=identifier).first()
    if collection is None:
        raise CommandError(f"There is no collection '{identifier}'. `create` makes an empty one.")
    if collection.live or not collection.stations:
        raise CommandError(f"'{identifier}' does not store observations.")
    return collection


def _expiry(text: str | None) -> datetime | None:
    if text is None:
        return None
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise CommandError("--expires takes a date or a time, such as 2030-01-31.") from None
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=UTC)
    if moment <= datetime.now(UTC):
        raise CommandError(f"--expires {text} has passed.")
    return moment if settings.USE_TZ else timezone.make_naive(moment)

"""Functions for jobs to call."""

import time
from pathlib import Path

from django.db import transaction

from catalog.models import Collection
from ogcapi import errors


def add(progress, a, b):
    return {"sum": a + b}


def fail(progress, kind):
    raise getattr(errors, kind, KeyError)("/srv/private/a.nc is gone.")


def hold_a_transaction(progress, until):
    """Like an import: it has written a row that nobody else can see yet."""
    with transaction.atomic():
        Collection.objects.create(identifier="half-made")
        for _ in range(6000):
            progress("Importing", 3, 4)
            if Path(until).exists():
                return
            time.sleep(0.02)
        raise TimeoutError

"""What is stored and what is served, as plain rows."""

import csv
import io

import numpy as np

from catalog.models import Location, Observation
from catalog.models.observations import NO_LEVEL


def stored():
    """`{(station, parameter, time[, level]): value}`, without the gaps."""
    rows = Observation.objects.exclude(value=None).values_list(
        "series__location__identifier", "series__parameter", "time", "level", "value"
    )
    return {
        (id, name, str(np.datetime64(t, "us"))[:16], *([] if z == NO_LEVEL else [z])): value
        for id, name, t, z, value in rows
    }


def places():
    return {
        row.identifier: (row.label, *row.geometry["coordinates"]) for row in Location.objects.all()
    }


def served(client, path, *columns):
    """Some columns of a query's CSV, with numbers as such; None for a 204."""
    response = client.get(f"{path}{'&' if '?' in path else '?'}f=CSV")
    if response.status_code == 204:
        return None
    assert response.status_code == 200, response.getvalue()

    def cell(name, text):
        if name in ("location", "label", "datetime"):
            return text[:16] if name == "datetime" else text
        return float(text) if text else None

    rows = csv.DictReader(io.StringIO(response.getvalue().decode()))
    return [tuple(cell(name, row[name]) for name in columns) for row in rows]

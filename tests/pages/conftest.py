import numpy as np
import pytest

from catalog.models import Location, Service
from tests.browser import browser, page  # noqa: F401
from tests.files import write_grid
from tests.pages.data import HOSTILE, LAT, LEVELS, LON, STATIONS
from tests.pages.driver import Explorer


@pytest.fixture
def world(publish, tmp_path):
    """Publishes a global 0 to 360 grid, and gives its values by time, level, row and column."""
    shape = (4, len(LEVELS), len(LAT), len(LON))
    values = np.random.default_rng(1).integers(20_000, 30_000, shape) / 100
    write_grid(tmp_path / "world.nc", LON, LAT, level=LEVELS, values=values)
    publish(tmp_path / "world.nc")
    return values


@pytest.fixture
def stations(publish, tmp_path):
    (tmp_path / "gauges.csv").write_text(STATIONS)
    return publish(tmp_path / "gauges.csv").collection


@pytest.fixture
def hostile(publish, tmp_path):
    """A collection in which every word that a file or a curator can choose is markup."""
    path = tmp_path / "hostile.nc"
    attrs = {"units": HOSTILE, "long_name": HOSTILE}
    # The grammar of DGGS's `subset` has no way to write a double quote.
    members = [HOSTILE.replace('"', ""), "plain"]
    write_grid(path, name="a<img src=x>'\"", attrs=attrs, member=members)
    collection = publish(path, instance="first").collection
    collection.title = collection.description = collection.license = HOSTILE
    collection.keywords = [HOSTILE]
    collection.attribution = f'<a href="javascript:alert(1)">Us</a> <em>all</em> {HOSTILE}'
    collection.save()
    collection.links.create(title=HOSTILE, href="javascript:alert(1)")
    point = {"type": "Point", "coordinates": [0, 0]}
    properties = {HOSTILE: HOSTILE, "url": "javascript:alert(1)"}
    Location.objects.create(
        collection=collection,
        identifier=HOSTILE,
        label=HOSTILE,
        geometry=point,
        properties=properties,
    )
    words = ("title", "description", "provider_name", "email", "phone", "address")
    Service.objects.create(provider_url="javascript:alert(1)", **dict.fromkeys(words, HOSTILE))
    return collection


@pytest.fixture
def explorer(page):  # noqa: F811
    return Explorer(page)

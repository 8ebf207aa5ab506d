import pytest

from catalog.models import Location
from tests.edr.data import FILES, NORTH, Edr, write_world


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("edr")
    for name, write in FILES.items():
        write(folder / name)
    write_world(folder / "monday.nc", (0, 6), ["temp", "height"])
    write_world(folder / "tuesday.nc", (24, 30), ["temp", "cover"])
    return folder


@pytest.fixture
def serve(publish, files, client):
    """Publishes some of FILES by their stems, each with the places `home` and `north`."""

    def serve(*names):
        for name in names:
            collection = publish(next(files.glob(f"{name}.*"))).collection
            add_places(collection)
        return Edr(client)

    return serve


def add_places(collection):
    home = {"type": "Point", "coordinates": [10, 50]}
    for name, geometry in [("home", home), ("north", NORTH)]:
        Location.objects.get_or_create(
            collection=collection,
            identifier=name,
            defaults={"label": name.title(), "geometry": geometry},
        )


@pytest.fixture
def edr(serve):
    return serve("world")


@pytest.fixture
def runs(publish, files, client):
    """The collection `runs`, with the instances `monday` and then `tuesday`."""
    for name in "monday", "tuesday":
        report = publish(files / f"{name}.nc", identifier="runs", instance=name)
    add_places(report.collection)
    return Edr(client)

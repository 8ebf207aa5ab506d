"""The home folder keeps the indexes of what is published, and no others."""

import pytest

from catalog.publishing import unpublish
from catalog.storage import indexes
from tests.files import write_grid
from tests.filetypes.writers import message, write_grib

pytestmark = pytest.mark.django_db(transaction=True)


def indexed(*paths):
    return [indexes.folder_for(str(path)).exists() for path in paths]


@pytest.mark.parametrize("named", [False, True])
def test_a_daily_forecast_leaves_one_index(publish, home, tmp_path, named):
    paths = [write_grib(tmp_path / f"{day}.grib2", message(float(day))) for day in range(3)]
    for day, path in enumerate(paths):
        publish(path, identifier="daily", instance=str(day) if named else "", keep=1)
    assert indexed(*paths) == [False, False, True]
    unpublish("daily")
    assert not any((home / "indexes").iterdir())


def test_an_index_stays_while_another_collection_reads_its_file(publish, home, tmp_path):
    (folder := tmp_path / "days").mkdir()
    paths = [folder / f"{day}.nc" for day in range(2)]
    for day, path in enumerate(paths):
        write_grid(path, time=[24 * day])
    publish(folder)
    publish(folder, identifier="twin")
    publish(folder / "*.nc", identifier="glob")
    publish(paths[0], identifier="first")
    for name in "days", "twin":
        unpublish(name)
        assert indexed(*paths) == [True, True]
    unpublish("glob")
    assert indexed(*paths) == [True, False]
    unpublish("first")
    assert not any((home / "indexes").iterdir())

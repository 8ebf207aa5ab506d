"""`dumpdata` and `loaddata` move a whole catalogue from SQLite to PostgreSQL."""

import pytest

from tests.safety.data import ZONE, write_forecast, write_maps, write_table
from tests.servers import fetch, ogcapi, serving

pytestmark = pytest.mark.slow
DUMP = ["dumpdata", "auth.user", "auth.group", "ogcapi_catalog", "--natural-foreign"]
CURATE = """
maps = Collection.objects.get(identifier="maps")
maps.title, maps.keywords, maps.visibility = "Östersjön", ["hav"], "private"
maps.save()
maps.parameters.update(label="Värme")
maps.links.create(href="https://example.org/about")
maps.locations.create(identifier="a", geometry={"type": "Point", "coordinates": [5, 45]})
user = User.objects.create(username="member")
user.groups.add(maps.groups.create(name="partners"))
Service.objects.create(title="Moved")
token = Token(user=user, name="test")
print(token.generate())
token.save()
"""
PATHS = ["", "/instances", "/locations", "/position?coords=POINT(5 45)"]
PATHS += [f"/dggs/H3/zones/{ZONE}/data?zone-depth=1"]


def test_everything_answers_as_before(tmp_path, database_url):
    home, postgresql = tmp_path / "home", {"DATABASE_URL": database_url}
    write_maps(tmp_path / "maps.nc")
    write_forecast(tmp_path / "forecast.grib2")
    write_table(tmp_path / "table.csv", value=0.1)
    ogcapi(home, "publish", *sorted(tmp_path.iterdir()), "--instance", "one")
    secret = ogcapi(home, "shell", "-v0", "-c", CURATE).stdout.strip()

    def answers(**variables):
        with serving(home, OGCAPI_BASE_URL="http://data.example", **variables) as server:
            paths = [f"collections/{c}{p}" for c in ("maps", "forecast", "table") for p in PATHS]
            urls = [f"{server.url}/{path}" for path in ["", "collections", *paths]]
            found = [fetch(url, authorization=f"Bearer {secret}") for url in urls]
            assert {answer.status for answer in found} == {200}
            assert fetch(f"{server.url}/collections/maps").status == 404
            return [answer.json() for answer in found]

    before = answers()
    ogcapi(home, *DUMP, "--output", tmp_path / "catalog.json")
    ogcapi(home, "migrate", **postgresql)
    ogcapi(home, "loaddata", tmp_path / "catalog.json", **postgresql)
    assert answers(**postgresql) == before
    more = write_table(tmp_path / "table.csv", hours=3)
    assert "Updated" in ogcapi(home, "publish", more, "--instance", "one", **postgresql).stdout

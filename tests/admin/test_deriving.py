import numpy as np
import pytest

from catalog.admin.base import admin_url
from catalog.models import Parameter
from tests.computing.conftest import write_weather

WIND = {"name": "wind", "formula": "speed(u,v)", "unit": "km/h"}


@pytest.fixture
def weather(publish, root):
    return publish(write_weather(root / "weather.nc")).collection


def test_a_formula_is_suggested_previewed_saved_and_removed(curator, weather):
    url = admin_url(Parameter, "derive", weather.pk)
    assert "wind_speed = speed(u,v)" in curator.get(url).content.decode()
    (table,) = curator.post(url, WIND | {"preview": ""}).context["tables"]
    u, v, wind = np.array([row[-3:] for row in table["rows"]], float).T
    np.testing.assert_allclose(wind, np.hypot(u, v) * 3.6, 1e-6)
    assert not weather.parameters.filter(name="wind").exists()
    curator.post(url, WIND | {"save": ""})
    row = weather.parameters.get(name="wind")
    assert (row.label, row.unit) == ("Wind speed", "km/h")
    curator.post(admin_url(Parameter, "derive", weather.pk, row.pk), {"remove": ""})
    assert not weather.parameters.filter(name="wind").exists()


def test_mistakes_are_errors_of_their_fields(curator, staff, weather):
    url = admin_url(Parameter, "derive", weather.pk)
    for field, given in [
        ("name", {"name": "u"}),
        ("formula", {"formula": "wind + 1"}),
        ("formula", {"formula": "open('x')"}),
        ("unit", {"formula": "t - 273.15", "unit": ""}),
    ]:
        form = curator.post(url, WIND | given | {"save": ""}).context["form"]
        assert list(form.errors) == [field]
    assert staff("change_parameter").post(url, WIND | {"save": ""}).status_code == 403
    assert not weather.parameters.exclude(formula="").exists()


def test_stations_have_a_preview(curator, stations):
    given = {"name": "twice", "formula": "rain * 2", "unit": "mm"}
    (table,) = curator.post(admin_url(Parameter, "derive", stations.pk), given).context["tables"]
    assert table["rows"] and all(float(r[-1]) == 2 * float(r[-2]) for r in table["rows"])


def test_a_corrected_unit_reaches_the_formulas(curator, weather):
    curator.post(
        admin_url(Parameter, "derive", weather.pk),
        WIND | {"formula": "2*u", "unit": "", "save": ""},
    )
    curator.post(
        admin_url(Parameter, "change", weather.parameters.get(name="u").pk), {"unit": "kt"}
    )
    assert weather.parameters.get(name="wind").unit == "kt"

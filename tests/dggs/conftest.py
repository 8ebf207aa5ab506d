import pytest

from tests.dggs.files import STATIONS, write_weather


@pytest.fixture(scope="session")
def weather_file(tmp_path_factory):
    return write_weather(tmp_path_factory.mktemp("dggs") / "weather.nc")


@pytest.fixture
def weather(publish, weather_file):
    return publish(weather_file).collection


@pytest.fixture
def gauges(publish, tmp_path):
    (path := tmp_path / "gauges.csv").write_text(STATIONS)
    return publish(path).collection

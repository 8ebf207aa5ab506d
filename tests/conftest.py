import gc
import inspect
import os
from collections import Counter
from pathlib import Path

import pytest
from django.test import TransactionTestCase
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from catalog.storage.blobs import FileBlob
from tests import postgresql
from tests.api import Api

hypothesis_settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
hypothesis_settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"
DATABASE_FIXTURES = {"db", "transactional_db", "django_db_setup", "live_server"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if uses_database(item):
            item.add_marker("database")


def pytest_collection_finish():
    # Otherwise every full collection of garbage walks all the libraries that the tests imported.
    gc.freeze()


def uses_database(item):
    """pytest-django refuses queries from any test for which this is false."""
    if item.get_closest_marker("django_db") or DATABASE_FIXTURES.intersection(item.fixturenames):
        return True
    if item.cls and issubclass(item.cls, TransactionTestCase):
        return True
    # Such a test may ask for any fixture while it runs.
    return "request" in inspect.signature(item.function).parameters


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return fail_a_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return fail_a_skip_in_ci((yield))


def fail_a_skip_in_ci(report):
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"CI must have every part that the tests need. {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def shared():
    """The folder of official schemas and public files beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("../shared is not beside the checkout")
    return SHARED


@pytest.fixture
def configure(settings):
    """Changes keys of the OGCAPI setting for one test."""

    def change(**values):
        settings.OGCAPI = settings.OGCAPI | values

    return change


@pytest.fixture
def home(configure, tmp_path):
    configure(HOME=tmp_path / "home")
    return tmp_path / "home"


@pytest.fixture
def publish(db, home):
    from catalog.publishing import publish

    return publish


@pytest.fixture
def api(db):
    return Api()


@pytest.fixture
def database_url():
    """A PostgreSQL server of the test's own, for other processes."""
    if not postgresql.programs():
        pytest.skip("PostgreSQL's server is not installed")
    with postgresql.cluster() as url:
        yield url


@pytest.fixture
def reads(monkeypatch):
    """The bytes read from each file since it was last cleared, by its path."""
    counts, read_many = Counter(), FileBlob.read_many

    def counted(blob, offsets, length):
        data = read_many(blob, offsets, length)
        counts[blob.location] += len(data)
        return data

    monkeypatch.setattr(FileBlob, "read_many", counted)
    return counts

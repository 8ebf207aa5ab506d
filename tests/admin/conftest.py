import pytest
from django.contrib.auth import get_user_model
from django.contrib.auth.models import Permission
from django.test import Client

from tests.browser import browser, page  # noqa: F401
from tests.files import write_grid


@pytest.fixture
def root(db, home, configure, tmp_path):
    """The one data root."""
    (folder := tmp_path / "data").mkdir()
    configure(DATA_ROOTS=[str(folder)])
    return folder


@pytest.fixture
def make_user(db):
    def make(name, *permissions, **fields):
        model = get_user_model()
        user = model._default_manager.create(
            **{model.USERNAME_FIELD: f"{name}@example.org"}, **fields
        )
        found = Permission.objects.filter(codename__in=permissions)
        assert len(found) == len(permissions)
        user.user_permissions.set(found)
        return user

    return make


@pytest.fixture
def staff(make_user, root):
    """Logs in someone with these permissions."""

    def log_in(*permissions, **fields):
        name = f"staff{get_user_model()._default_manager.count()}"
        client = Client()
        client.user = make_user(name, *permissions, is_staff=True, **fields)
        client.force_login(client.user)
        return client

    return log_in


@pytest.fixture
def curator(staff):
    return staff(is_superuser=True)


@pytest.fixture
def grid(publish, root):
    write_grid(root / "grid.nc", file_attrs={"title": "A grid", "institution": "Air & Sea"})
    return publish(root / "grid.nc").collection


@pytest.fixture
def stations(publish, root):
    (root / "gauges.csv").write_text(
        "station,name,lon,lat,time,rain\n"
        "007,Kew,-0.3,51.5,2020-01-01T00:00Z,1.5\n"
        "007,Kew,-0.3,51.5,2020-01-01T01:00Z,2.5\n"
        "008,Ely,0.3,52.4,2020-01-01T00:00Z,4\n"
    )
    return publish(root / "gauges.csv").collection


@pytest.fixture
def committed(django_capture_on_commit_callbacks):
    """Runs what waits for a commit, which a test's own transaction would hold back."""
    return lambda: django_capture_on_commit_callbacks(execute=True)

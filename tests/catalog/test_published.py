import threading
from concurrent.futures import ThreadPoolExecutor

from catalog.api.published import Published
from catalog.models import Collection, Instance


def test_a_source_that_is_slow_to_open_holds_up_no_other(monkeypatch):
    both_are_opening = threading.Barrier(2, timeout=10)
    monkeypatch.setattr(
        "catalog.api.published.open_instance", lambda instance, request: both_are_opening.wait()
    )
    two = [Published(Collection(identifier=name), Instance(), None) for name in "ab"]
    with ThreadPoolExecutor(2) as pool:
        assert set(pool.map(lambda published: published.stored, two)) == {0, 1}

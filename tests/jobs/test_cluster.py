import itertools
import sys
import threading
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from catalog.jobs import cluster
from catalog.jobs.cluster import ordered_map
from ogcapi.errors import TooLarge, Unavailable
from tests.jobs import arithmetic
from tests.jobs.conftest import eventually
from tests.servers import environment, free_port, running

DASK = [sys.executable, "-m", "dask"]
ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("dask", [True, False])
def test_results_come_in_order_and_only_as_they_are_needed(dask, monkeypatch):
    monkeypatch.setattr(cluster, "installed", lambda package: dask)
    results = ordered_map(lambda n: ((len, [n]), threading.get_ident()), itertools.count())
    values, threads = zip(*itertools.islice(results, 20), strict=True)
    assert values == tuple((len, [n]) for n in range(20))
    assert (threading.get_ident() not in threads) == dask
    with pytest.raises(TooLarge):
        list(ordered_map(arithmetic.refuse, [1]))


@contextmanager
def dask_cluster(folder, workers):
    """A scheduler's address and its workers' processes, which have no Django settings."""
    from distributed import Client

    port, common = free_port(), ["--host", "127.0.0.1", "--no-dashboard"]
    common += ["--dashboard-address", "127.0.0.1:0"]
    address, popen = f"tcp://127.0.0.1:{port}", {"env": environment(None), "cwd": ROOT}
    with ExitStack() as stack:
        scheduler = [*DASK, "scheduler", "--port", port, *common]
        stack.enter_context(running(scheduler, port, folder / "scheduler.log", **popen))
        worker = [*DASK, "worker", address, "--no-nanny", "--nthreads", 1, *common]
        processes = [
            stack.enter_context(running(worker, port, folder / f"worker-{n}.log", **popen)).process
            for n in range(workers)
        ]
        with Client(address, set_as_default=False) as client:
            eventually(lambda: len(client.nthreads()) == workers)
        yield address, processes


@pytest.mark.slow
def test_a_cluster_without_workers_fails_the_work(tmp_path, configure, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE", 2)
    with dask_cluster(tmp_path, 0) as (address, _):
        configure(DASK_SCHEDULER=address)
        with pytest.raises(Unavailable, match="no worker"):
            list(ordered_map(abs, [1]))
    configure(REMOTE_TIMEOUT=1)
    with pytest.raises(Unavailable, match="cannot be reached"):
        list(ordered_map(abs, [1]))


@pytest.mark.slow
def test_losing_a_worker_or_the_scheduler(tmp_path, configure):
    with dask_cluster(tmp_path, 2) as (address, workers):
        configure(DASK_SCHEDULER=address)
        with pytest.raises(TooLarge, match="7 is too large"):
            list(ordered_map(arithmetic.refuse, [7]))
        results, seen = ordered_map(arithmetic.square_slowly, range(40)), []
        while len({pid for _, pid in seen}) < 2:
            seen.append(next(results))
        workers[0].kill()
        assert [square for square, _ in [*seen, *results]] == [n * n for n in range(40)]
        results = ordered_map(arithmetic.square_slowly, range(40))
        next(results)
    with pytest.raises(Unavailable):
        list(results)

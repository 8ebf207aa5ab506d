"""Other servers and libraries, each in its own environment and set up as its manual says."""

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import NamedTuple

from benchmarks.harness import WORK, say
from tests.servers import fetch, free_port, running

PACKAGES = {
    "pygeoapi": ["pygeoapi", "xarray", "netCDF4", "zarr", "fsspec", "gunicorn"],
    "xpublish-edr": ["xpublish-edr", "netCDF4", "uvicorn[standard]"],
    "xvec": ["xvec", "exactextract", "geopandas", "rioxarray", "netCDF4"],
    "xpublish-tiles": ["xpublish-tiles", "netCDF4", "uvicorn[standard]"],
    "titiler.xarray": ["titiler.xarray", "h5netcdf", "h5py", "fsspec", "uvicorn[standard]"],
}
TITILER = """
from fastapi import FastAPI
from titiler.xarray.factory import TilerFactory
from titiler.xarray.io import FsReader
app = FastAPI()
app.include_router(TilerFactory(reader=FsReader).router)
"""
XPUBLISH = """
import xarray, xpublish
datasets = {{name: xarray.open_dataset(path) for name, path in {files}.items()}}
for name, dataset in datasets.items():
    dataset.attrs["_xpublish_id"] = name
    if name in {loaded}:
        dataset.load()
app = xpublish.Rest(datasets).app
"""


class Server(NamedTuple):
    url: str
    prefix: str
    """The path of a collection's queries, with `{}` for its id."""
    format: str


def _recent_python() -> str:
    """pygeoapi needs 3.12."""
    if sys.version_info >= (3, 12):
        return sys.executable
    versions = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"), "versions")
    named = (shutil.which(f"python3.{minor}") for minor in (12, 13, 14))
    for python in [*sorted(versions.glob("3.1[2-9].*/bin/python")), *filter(None, named)]:
        if not subprocess.run([python, "-V"], capture_output=True).returncode:
            return str(python)
    raise SystemExit("pygeoapi needs Python 3.12 or newer, on the PATH or in pyenv.")


def _tools(name: str) -> Path:
    folder = WORK / "environments" / name
    if not (folder / "installed").exists():
        say(f"Installing {name}")
        subprocess.run([_recent_python(), "-m", "venv", "--clear", folder], check=True)
        install = [sys.executable, "-m", "uv", "pip", "install", "--python", folder / "bin/python"]
        done = subprocess.run([*install, *PACKAGES[name]], capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(done.stderr)
        (folder / "installed").touch()
    return folder / "bin"


def python(name: str) -> Path:
    return _tools(name) / "python"


def version(name: str) -> str:
    code = f"from importlib.metadata import version; print(version('{name}'))"
    return subprocess.check_output([python(name), "-c", code], text=True).strip()


def _pygeoapi_configuration(url: str, files: Sequence[Path]) -> dict:
    about = {"title": "Benchmark", "description": "Benchmark", "keywords": ["benchmark"]}
    fields = {"x_field": "lon", "y_field": "lat", "time_field": "time"}
    return {
        "server": {
            "bind": {"host": "127.0.0.1", "port": int(url.rpartition(":")[2])},
            "url": url,
            "mimetype": "application/json; charset=UTF-8",
            "encoding": "utf-8",
            "gzip": False,
            "language": "en-US",
            "pretty_print": False,
            "limits": {"default_items": 10, "max_items": 10},
            "map": {"url": url, "attribution": ""},
        },
        "logging": {"level": "ERROR"},
        "metadata": {"identification": about, "license": {}, "provider": {}, "contact": {}},
        "resources": {
            path.stem: {
                "type": "collection",
                **about,
                "extents": {"spatial": {"bbox": [-180, -90, 180, 90]}},
                "providers": [{"type": "edr", "name": "xarray-edr", "data": str(path), **fields}],
            }
            for path in files
        },
    }


def _await(url: str) -> None:
    deadline = time.monotonic() + 120
    while (answer := fetch(url)).status != 200:
        if time.monotonic() > deadline:
            raise RuntimeError(f"{url} answered {answer.status}: {answer.body[:400]!r}")
        time.sleep(0.5)


@contextmanager
def pygeoapi(work: Path, files: Sequence[Path], workers: int) -> Iterator[Server]:
    url = f"http://127.0.0.1:{(port := free_port())}"
    # JSON is YAML. It must have an OpenAPI document to start, but queries do not use that.
    (work / "pygeoapi.yml").write_text(json.dumps(_pygeoapi_configuration(url, files)))
    (work / "openapi.yml").write_text(json.dumps({"openapi": "3.0.2", "paths": {}}))
    env = os.environ | {"PYGEOAPI_CONFIG": "pygeoapi.yml", "PYGEOAPI_OPENAPI": "openapi.yml"}
    command = [_tools("pygeoapi") / "gunicorn", "pygeoapi.flask_app:APP", "--timeout", 120]
    command += ["--workers", workers, "--bind", f"127.0.0.1:{port}"]
    with running(command, port, work / "pygeoapi.log", cwd=work, env=env):
        _await(f"{url}/conformance?f=json")
        yield Server(url, "/collections/{}", "json")


@contextmanager
def _uvicorn(work: Path, name: str, code: str, workers: int = 1, **variables: str) -> Iterator[str]:
    (folder := work / name).mkdir(exist_ok=True)
    (folder / "served.py").write_text(code)
    command = [_tools(name) / "uvicorn", "served:app", "--no-access-log"]
    command += ["--workers", workers, "--host", "127.0.0.1", "--port", port := free_port()]
    with running(command, port, folder / "log", cwd=folder, env=os.environ | variables) as server:
        _await(f"{server.url}/docs")
        yield server.url


def _xpublishing(files: Sequence[Path], loaded: Sequence[str] = ()) -> str:
    return XPUBLISH.format(files={path.stem: str(path) for path in files}, loaded=loaded)


@contextmanager
def xpublish(work: Path, files: Sequence[Path], workers: int) -> Iterator[Server]:
    with _uvicorn(work, "xpublish-edr", _xpublishing(files), workers) as url:
        yield Server(url, "/datasets/{}/edr", "cf_covjson")


def xpublish_tiles(work: Path, files: Sequence[Path]) -> AbstractContextManager[str]:
    # Its asynchronous loading does not work with NetCDF, and projected grids need it regardless.
    code = _xpublishing(files, loaded=("projected", "curvilinear"))
    return _uvicorn(work, "xpublish-tiles", code, XPUBLISH_TILES_ASYNC_LOAD="False")


def titiler(work: Path) -> AbstractContextManager[str]:
    return _uvicorn(work, "titiler.xarray", TITILER)

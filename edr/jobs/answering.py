"""What the task worker does with a query."""

import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from django.contrib.auth.models import AnonymousUser
from django.core.files import File
from django.http import HttpRequest
from rest_framework.request import Request

from catalog import pulses
from catalog.cluster import ordered_map, run_plan
from catalog.formats import FORMATS, About, Format
from catalog.models.jobs import Job, State, result_storage
from catalog.sampling.grids import GridSource
from catalog.sampling.sample import Sample
from catalog.sampling.source import Source
from catalog.sources.base import Progress
from edr import answers
from edr.jobs.limits import check_room, job_limits
from edr.locations import Place
from edr.views import DataViewSet

BLOCK = 4_000_000
BYTES_A_VALUE = {"CSV": 50, "GeoJSON": 200, "Parquet": 8, "NetCDF": 4}
"""Roughly, with its share of the coordinates. So much room is set aside before writing."""


class Replay(DataViewSet):
    """The view of the request that was accepted. It looks up and validates everything again."""

    def answer(self, places: Sequence[Place] = ()) -> Any:
        return places or [Place(self.query["shape"])]

    @classmethod
    def of(cls, user: Any, action: str, path: dict[str, str], parameters: dict) -> "Replay":
        view = cls(action=action, request=Request(HttpRequest()), parameters=parameters)
        view.request.user = user or AnonymousUser()
        view.look_up(**path)
        serializer = view.operation.query(data=parameters, context={"view": view})
        serializer.is_valid(raise_exception=True)
        view.query = serializer.validated_data
        return view


def answer(
    progress: Progress,
    job_id: str,
    action: str,
    path: dict[str, str],
    parameters: dict[str, str],
    about: dict[str, Any],
    name: str,
) -> dict[str, str] | None:
    """None if no data matches."""
    if (job := Job.objects.filter(pk=job_id).first()) is None:
        raise pulses.Cancelled("Cancelled.")
    view, format = Replay.of(job.user, action, path, parameters), FORMATS[parameters["f"]]
    places = getattr(view, action)(view.request)
    # Named after the job, so that it is swept away if the worker is killed.
    with tempfile.TemporaryDirectory(prefix=f"{job_id}.", dir=pulses.folder()) as scratch:
        file = Path(scratch, f"{job_id}.{format.extension}")

        def write(source: Source) -> bool:
            file.unlink(missing_ok=True)
            planned = answers.make_plans(view.published, source, places, view.query, job_limits())
            _set_aside(job, _estimate(planned, format))
            return format.save(_blocks(view, source, planned, progress), About(**about), file)

        if not view.published.read(write):
            _set_aside(job, 0)
            return None
        _store(job, file)
    return {"format": format.name, "name": name}


def _estimate(planned: Sequence[answers.Planned], format: Format) -> int:
    return sum(plan.cost.returned for _, plan in planned) * BYTES_A_VALUE.get(format.name, 50)


def _blocks(
    view: Replay, source: Source, planned: Sequence[answers.Planned], progress: Progress
) -> Iterator[Sample]:
    published = view.published
    pieces = [(place, piece) for place, plan in planned for piece in plan.split(BLOCK)]
    plans = (plan for _, plan in pieces)
    if isinstance(source, GridSource):
        results = ordered_map(partial(run_plan, published.data.source, source.version), plans)
    else:
        # Observations are read through this process's connection to the database.
        results = (plan.run(source) for plan in plans)
    progress("Reading", 0, len(pieces))
    for done, ((place, _), samples) in enumerate(zip(pieces, results, strict=True), 1):
        yield from answers.present(published, place, samples)
        progress("Reading", done, len(pieces))
    progress("Writing", 0, 0)


def _set_aside(job: Job, size: int) -> None:
    Job.objects.filter(pk=job.pk).update(size=size)
    if size:
        check_room(size, job.pk)


def _store(job: Job, path: Path) -> None:
    _set_aside(job, path.stat().st_size)
    with path.open("rb") as file:
        name = result_storage().save(path.name, Finished(file))
    if not Job.objects.filter(pk=job.pk, state=State.RUNNING).update(result=name):
        result_storage().delete(name)


class Finished(File):
    def temporary_file_path(self) -> str:
        """With this, a storage on the same disk moves the file instead of copying it."""
        return str(self.name)

"""What the task worker does with a query."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from django.core.files import File
from django.http import HttpRequest

from catalog.api.published import Published, find_published
from catalog.computing.aggregation.plans import AggregatePlan
from catalog.formats import FORMATS, About, Format
from catalog.jobs import heartbeats
from catalog.jobs.cluster import run_plans
from catalog.models import Collection
from catalog.models.jobs import Job, State, result_storage
from catalog.sampling.sample import Sample
from catalog.sampling.source import Source
from catalog.sampling.targets import named_after
from edr import answers
from edr.jobs.limits import check_room, job_limits
from ogcapi.progress import Progress

BLOCK = 4_000_000
BYTES_A_VALUE = {
    "CSV": 50,
    "GeoJSON": 200,
    "Parquet": 8,
    "NetCDF": 4,
    "CoverageJSON": 10,
    "GeoTIFF": 4,
}
"""Roughly, with its share of the coordinates. So much room is set aside before writing."""


def answer(
    progress: Progress,
    job_id: str,
    action: str,
    path: dict[str, str],
    parameters: dict[str, str],
    about: dict[str, Any],
    name: str,
) -> dict[str, str] | None:
    """Write the answer to a file, and return its format and name, or None if no data matches.

    Stored jobs hold this function's dotted path and arguments, so those must stay.
    """
    if (job := Job.objects.filter(pk=job_id).first()) is None:
        raise heartbeats.Cancelled("Cancelled.")
    # It is looked up and validated again, because the catalogue may have changed meanwhile.
    published = _find(job, path)
    query = answers.DataQuery.parse(
        published, action, parameters, path.get("location_id", ""), job.created
    )
    format, described = FORMATS[parameters["f"]], About(**about)
    if described.wide:
        described = described._replace(wide=job_limits().returned)
    # Named after the job, so that it is swept away if the worker is killed.
    with tempfile.TemporaryDirectory(prefix=f"{job_id}.", dir=heartbeats.folder()) as scratch:
        file = Path(scratch, f"{job_id}.{format.extension}")

        def write(source: Source) -> bool:
            file.unlink(missing_ok=True)
            planned = query.plan(source, job_limits(), raster=format.raster)
            _set_aside(job, _estimate(planned, format))
            told = described._replace(instances=published.runs_used)
            return format.save(_blocks(source, planned, progress), told, file)

        if not published.read(write):
            _set_aside(job, 0)
            return None
        _store(job, file)
    return {"format": format.name, "name": name}


def _find(job: Job, path: dict[str, str]) -> Published:
    # A host's model is opened with a request. One whose rows depend on it never becomes a job.
    request = HttpRequest()
    visible = Collection.objects.visible_to(job.user)
    published = find_published(visible, path["collection_id"], path["instance_id"], request)
    published.joins_runs = "joins_runs" in path
    return published


def _estimate(planned: Sequence[answers.Planned], format: Format) -> int:
    return sum(plan.cost.returned for _, plan in planned) * BYTES_A_VALUE.get(format.name, 50)


def _blocks(
    source: Source, planned: Sequence[answers.Planned], progress: Progress
) -> Iterator[Sample]:
    if planned and isinstance(statistics := planned[0].plan, AggregatePlan):
        yield from statistics.blocks(source, BLOCK, run_plans, progress)
    else:
        yield from _plain_blocks(source, planned, progress)
    progress("Writing", 0, 0)


def _plain_blocks(
    source: Source, planned: Sequence[answers.Planned], progress: Progress
) -> Iterator[Sample]:
    blocks = [(target, block) for target, plan in planned for block in plan.split(BLOCK)]
    results = run_plans(source, (block for _, block in blocks))
    progress("Reading", 0, len(blocks))
    for done, ((target, _), samples) in enumerate(zip(blocks, results, strict=True), 1):
        yield from named_after(target, samples)
        progress("Reading", done, len(blocks))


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

"""The tasks that a worker runs. Queues store their dotted paths, so they must stay here."""

from django.utils import timezone

from catalog.jobs import running
from catalog.jobs.backend import api, destination, get_backend
from catalog.models.jobs import now

task = api().task(**destination())


@task
def run(job_id: str) -> None:
    job, backend = running.run(job_id), get_backend()
    if job and job.expires and backend and backend.supports_defer:
        # In the project's own kind of datetime, which is naive without USE_TZ.
        after = timezone.now() + (job.expires - now())
        sweep.using(run_after=after, **destination()).enqueue()


@task
def sweep() -> None:
    running.sweep()

from catalog.jobs import running, sweeping
from catalog.jobs.backend import api, destination

task = api().task(**destination())


@task
def run(job_id: str) -> None:
    running.run(job_id)


@task
def sweep() -> None:
    sweeping.sweep()

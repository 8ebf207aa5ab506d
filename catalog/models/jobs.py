import uuid
from datetime import UTC, datetime, timedelta
from typing import Any

from django.conf import settings as django_settings
from django.core.files.storage import FileSystemStorage, Storage, storages
from django.db import models
from django.utils.translation import gettext_lazy as _

from catalog.models.collections import Collection
from catalog.models.fields import MomentField
from ogcapi.conf import settings

STORAGE_ALIAS = "ogcapi"


def now() -> datetime:
    return datetime.now(UTC)


def result_storage() -> Storage:
    """Not the default storage, whose files a host often serves to anyone."""
    if STORAGE_ALIAS in django_settings.STORAGES:
        return storages[STORAGE_ALIAS]
    return FileSystemStorage(settings.HOME / "results")


class State(models.TextChoices):
    WAITING = "waiting", _("Waiting")
    RUNNING = "running", _("Running")
    DONE = "done", _("Done")
    FAILED = "failed", _("Failed")


class JobQuerySet(models.QuerySet["Job"]):
    def unfinished(self) -> "JobQuerySet":
        return self.filter(state__in=[State.WAITING, State.RUNNING])


class Job(models.Model):
    """Work that is too long for a request."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    function = models.CharField(_("function"), max_length=200)
    title = models.CharField(_("title"), max_length=300)
    arguments = models.JSONField(_("arguments"), default=dict, blank=True)
    collection = models.ForeignKey(
        Collection, models.SET_NULL, null=True, blank=True, related_name="jobs"
    )
    user = models.ForeignKey(
        django_settings.AUTH_USER_MODEL,
        models.CASCADE,
        null=True,
        blank=True,
        related_name="ogcapi_jobs",
    )
    requester = models.CharField(max_length=64, blank=True, db_index=True)
    """Whose allowance a query counts against: a digest of the user, or else of the address."""
    state = models.CharField(
        _("state"), max_length=10, choices=State, default=State.WAITING, db_index=True
    )
    value = models.JSONField(_("value"), null=True, blank=True)
    """What the function returned."""
    error = models.TextField(_("error"), blank=True)
    status = models.PositiveSmallIntegerField(_("HTTP status"), null=True, blank=True)
    result = models.CharField(_("result"), max_length=200, blank=True)
    """Its name in `result_storage`."""
    size = models.PositiveBigIntegerField(_("size"), default=0)
    """Of the result in bytes; until that is written, what is set aside for it."""
    created = MomentField(_("created"), default=now)
    started = MomentField(_("started"), null=True, blank=True)
    finished = MomentField(_("finished"), null=True, blank=True)
    expires = MomentField(_("expires"), null=True, blank=True, db_index=True)

    objects = JobQuerySet.as_manager()

    class Meta:
        verbose_name = _("job")
        verbose_name_plural = _("jobs")
        ordering = ["-created"]

    def __str__(self) -> str:
        return self.title

    @property
    def active(self) -> bool:
        return self.state in (State.WAITING, State.RUNNING)

    def fail(self, error: str, status: int = 503) -> bool:
        # A file's name can hold what a database cannot.
        error = error.replace("\0", "").encode(errors="replace").decode()
        return self.finish(state=State.FAILED, error=error, status=status, size=0)

    def finish(self, **fields: Any) -> bool:
        """False if another process changed or deleted the job first."""
        fields = {"state": State.DONE, "finished": now(), **fields}
        if self.requester:
            fields["expires"] = now() + timedelta(seconds=settings.RESULT_SECONDS)
        if changed := Job.objects.filter(pk=self.pk, state=self.state).update(**fields):
            for name, value in fields.items():
                setattr(self, name, value)
        return bool(changed)

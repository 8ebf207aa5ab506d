"""Data on its way in through the admin, and the files that were uploaded for it."""

import re
import uuid
from pathlib import Path, PurePosixPath

from django.conf import settings as django_settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from catalog.models.collections import Collection, Visibility, validate_identifier
from catalog.models.jobs import Job
from ogcapi.conf import settings

UPLOADS = "uploads"
UPLOAD = re.compile(rf"{UPLOADS}/([0-9a-f]{{32}})/")


class Import(models.Model):
    """It lasts until it is published, discarded or a week old."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    user = models.ForeignKey(
        django_settings.AUTH_USER_MODEL,
        models.CASCADE,
        verbose_name=_("user"),
        editable=False,
        related_name="ogcapi_imports",
    )
    collection = models.ForeignKey(
        Collection,
        models.CASCADE,
        verbose_name=_("collection"),
        null=True,
        blank=True,
        related_name="+",
    )
    """The one to add to; None for a new collection."""
    instance = models.CharField(
        _("instance"), max_length=100, blank=True, validators=[validate_identifier]
    )
    identifier = models.CharField(
        _("id"), max_length=100, blank=True, validators=[validate_identifier]
    )
    title = models.CharField(_("title"), max_length=300, blank=True)
    visibility = models.CharField(
        _("visibility"), max_length=10, choices=Visibility, default=Visibility.DRAFT
    )
    replace = models.BooleanField(
        _("replace the data of an instance that has this name"), default=False
    )
    delivery_key = models.BigIntegerField(null=True, blank=True, editable=False)
    """The delivery that is read again. It is no foreign key, as those are deleted in bulk."""
    paths = models.JSONField(default=list, editable=False)
    options = models.JSONField(default=dict, blank=True, editable=False)
    preview = models.JSONField(default=dict, blank=True, editable=False)
    """What reading with these options found; empty until that is done."""
    job = models.ForeignKey(Job, models.SET_NULL, null=True, editable=False, related_name="+")
    """The last one that read or published it."""
    created = models.DateTimeField(_("created"), auto_now_add=True)

    class Meta:
        verbose_name = _("unfinished import")
        verbose_name_plural = _("unfinished imports")
        ordering = ["-created"]
        # Those of Collection apply.
        default_permissions = ()

    def __str__(self) -> str:
        return ", ".join(PurePosixPath(path).name for path in self.paths[:3])

    @property
    def folder(self) -> Path:
        return settings.HOME / UPLOADS / self.id.hex

from typing import Any, Self

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models
from django.db.models import Q
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from catalog.models.base import Curated
from catalog.models.fields import MomentField
from catalog.sampling.crs import Crs

NEWEST = ("latest", "default")
"""Ids that name whichever instance is the newest."""
BEST = "best"
"""The id of the series that takes each time from the newest run that has it."""
SCRATCH = "~"
"""Starts the id of a collection that is still being imported. No other id can start so."""

validate_identifier = RegexValidator(
    r"\A[A-Za-z0-9_][A-Za-z0-9_.:~-]{0,99}\Z",
    _("Use at most 100 letters, digits and _ . : ~ -, starting with a letter or digit."),
)


def validate_words(value: Any) -> None:
    if not isinstance(value, list) or not all(isinstance(word, str) and word for word in value):
        raise ValidationError(_("Give a list of words."), code="invalid")


def validate_crs(value: Any) -> None:
    from pyproj.exceptions import CRSError

    validate_words(value)
    for code in value:
        RegexValidator(r"\AEPSG:\d{4,5}\Z", _("Write each CRS like EPSG:27700."))(code)
        try:
            crs = Crs(code, code).proj
        except CRSError:
            crs = None
        if crs is None or not (crs.is_projected or crs.is_geographic):
            raise ValidationError(_("%(code)s is not a known map CRS."), params={"code": code})


class Visibility(models.TextChoices):
    PUBLIC = "public", _("Public")
    PRIVATE = "private", _("Private: chosen users and groups")
    DRAFT = "draft", _("Draft: staff only")


class CollectionQuerySet(models.QuerySet["Collection"]):
    def without_scratch(self) -> Self:
        return self.exclude(identifier__startswith=SCRATCH)

    def visible_to(self, user: Any) -> Self:
        """What the API may show. Staff see everything that has data."""
        if not getattr(user, "is_active", False):
            return self.filter(latest__isnull=False, visibility=Visibility.PUBLIC)
        served = self.filter(latest__isnull=False)
        if getattr(user, "is_staff", False):
            return served
        member = Q(users=user.pk)
        if hasattr(user, "groups"):
            member |= Q(groups__in=user.groups.all())
        shared = self.model.objects.filter(member, visibility=Visibility.PRIVATE)
        return served.filter(Q(visibility=Visibility.PUBLIC) | Q(pk__in=shared.values("pk")))


class Collection(Curated):
    identifier = models.CharField(
        _("id"),
        max_length=100,
        unique=True,
        validators=[validate_identifier],
        help_text=_("Its name in URLs."),
    )
    title = models.CharField(_("title"), max_length=300, blank=True)
    description = models.TextField(_("description"), blank=True)
    keywords = models.JSONField(
        _("keywords"), default=list, blank=True, validators=[validate_words]
    )
    license = models.TextField(_("licence"), blank=True, help_text=_("Its URL, name or text."))
    attribution = models.TextField(
        _("attribution"), blank=True, help_text=_("Whom to credit. Links and emphasis are kept.")
    )
    visibility = models.CharField(
        _("visibility"), max_length=10, choices=Visibility, default=Visibility.PUBLIC
    )
    users = models.ManyToManyField(
        settings.AUTH_USER_MODEL,
        verbose_name=_("users"),
        blank=True,
        related_name="ogcapi_collections",
    )
    groups = models.ManyToManyField(
        "auth.Group", verbose_name=_("groups"), blank=True, related_name="ogcapi_collections"
    )
    crs = models.JSONField(
        _("further CRSs"),
        default=list,
        blank=True,
        validators=[validate_crs],
        help_text=_("Offered beside CRS84, EPSG:3857 and the data's own."),
    )
    dggrs = models.JSONField(
        _("discrete global grids"),
        default=list,
        blank=True,
        validators=[validate_words],
        help_text=_("With none chosen, all are offered."),
    )
    keep = models.PositiveIntegerField(
        _("instances to keep"),
        null=True,
        blank=True,
        help_text=_("Older ones drop out when a new one is published."),
    )
    steps = models.PositiveIntegerField(
        _("steps of a complete run"),
        null=True,
        blank=True,
        help_text=_("A run with fewer time steps is listed, but answers only by its own id."),
    )
    unpublished = models.JSONField(default=list, blank=True, editable=False)
    """The runs that stay out although its files hold them, each as its id among several."""
    has_runs = models.BooleanField(default=False, editable=False)
    """Whether its instances are grids that each have a reference time of their own."""
    watch = models.BooleanField(
        _("watch its files"),
        default=False,
        help_text=_("A worker refreshes it within seconds of each change."),
    )
    watch_guarded = models.BooleanField(default=False, editable=False)
    """Whether a curator turned `watch` on, so that it must keep inside the data roots."""
    optimize = models.BooleanField(
        _("keep an optimized copy"),
        default=False,
        help_text=_("The copy follows each change. It makes series fast, and takes disk space."),
    )
    awaited = models.JSONField(default=list, blank=True, editable=False)
    """The `name`, `paths` and `options` of each publication that has had no data yet."""
    waiting = models.JSONField(default=dict, blank=True, editable=False)
    """For each file or path that the last refresh left out, the reason."""
    retain = models.CharField(_("observations to keep"), max_length=50, blank=True)
    """An ISO 8601 duration. Observations that are older than that are deleted."""
    latest = models.OneToOneField(
        "Instance", models.SET_NULL, null=True, blank=True, editable=False, related_name="+"
    )
    """The newest complete instance. While there is none, it is the newest."""
    stations = models.BooleanField(_("holds stations"), default=False, editable=False)
    live = models.BooleanField(_("live"), default=False, editable=False)
    """Whether its extent and locations are those of a host's queryset, at each request."""
    updated = models.DateTimeField(_("updated"), auto_now=True)

    objects = CollectionQuerySet.as_manager()

    class Meta:
        verbose_name = _("collection")
        verbose_name_plural = _("collections")
        ordering = ["identifier"]
        constraints = [
            models.CheckConstraint(name="ogcapi_collection_id", condition=~Q(identifier="")),
            models.CheckConstraint(name="ogcapi_collection_keep", condition=Q(keep__gte=1)),
            models.CheckConstraint(
                name="ogcapi_collection_visibility", condition=Q(visibility__in=Visibility.values)
            ),
        ]

    def __str__(self) -> str:
        return self.title or self.identifier

    @property
    def is_scratch(self) -> bool:
        return self.identifier.startswith(SCRATCH)

    @cached_property
    def untold(self) -> list[tuple[str, dict[str, Any]]]:
        """The notifications that wait until a scratch collection gets its real id."""
        return []


class Instance(models.Model):
    """One run or version of a collection's data."""

    collection = models.ForeignKey(Collection, models.CASCADE, related_name="instances")
    identifier = models.CharField(_("id"), max_length=100, blank=True, editable=False)
    """Empty for the only instance of a collection that has no runs. Once given, it stays."""
    name = models.CharField(max_length=100, blank=True, editable=False)
    """What the publisher called it; the files may add a run's name to that."""
    paths = models.JSONField(_("paths"), default=list, editable=False)
    options = models.JSONField(_("options"), default=dict, blank=True, editable=False)
    source = models.JSONField(default=dict, editable=False)
    fingerprint = models.TextField(blank=True, editable=False)
    reference_time = MomentField(_("reference time"), null=True, blank=True, editable=False)
    parameter_names = models.JSONField(_("parameters"), default=list, blank=True, editable=False)
    warnings = models.JSONField(_("warnings"), default=list, blank=True, editable=False)
    step_count = models.PositiveIntegerField(_("time steps"), null=True, editable=False)
    complete = models.BooleanField(_("complete"), default=True, editable=False)
    """Whether it has as many time steps as its collection asks for."""
    rank = models.PositiveIntegerField(default=0, editable=False)
    """0 for the newest."""
    updated = models.DateTimeField(_("updated"), auto_now=True)

    class Meta:
        verbose_name = _("instance")
        verbose_name_plural = _("instances")
        ordering = ["collection_id", "rank"]
        constraints = [
            models.UniqueConstraint(name="ogcapi_instance_id", fields=["collection", "identifier"]),
            models.CheckConstraint(
                name="ogcapi_instance_alias", condition=~Q(identifier__in=NEWEST)
            ),
        ]

    def __str__(self) -> str:
        return self.identifier or "default"


class Timetable(models.Model):
    """Which times a forecast run has of each parameter. It is apart because it can be long."""

    instance = models.OneToOneField(
        Instance, models.CASCADE, primary_key=True, editable=False, related_name="timetable"
    )
    notes = models.JSONField(editable=False)

    class Meta:
        verbose_name = _("timetable")
        verbose_name_plural = _("timetables")
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.instance)

"""The messages that tell clients what has changed, and the records that keep them in order."""

from typing import Any, Self
from uuid import uuid4

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from catalog.models.collections import Collection, Instance, Visibility
from catalog.models.fields import MomentField


class Event(models.TextChoices):
    RUN_CREATED = "run-created", _("New run")
    RUN_COMPLETED = "run-completed", _("Run completed")
    RUN_CHANGED = "run-changed", _("Run changed")
    RUN_REMOVED = "run-removed", _("Run removed")
    DELIVERY_CREATED = "delivery-created", _("New delivery")
    DELIVERY_CHANGED = "delivery-changed", _("Delivery read again")
    DELIVERY_WITHDRAWN = "delivery-withdrawn", _("Delivery withdrawn")
    COLLECTION_PUBLISHED = "collection-published", _("Collection made public")
    COLLECTION_REMOVED = "collection-removed", _("Collection removed")


class FormerCollection(models.Model):
    """Who could see a collection when it was removed, and so may still see its messages."""

    identifier = models.CharField(max_length=100, db_index=True)
    visibility = models.CharField(max_length=10, choices=Visibility)
    users = models.ManyToManyField(settings.AUTH_USER_MODEL, related_name="+")
    groups = models.ManyToManyField("auth.Group", related_name="+")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.identifier


class NotificationQuerySet(models.QuerySet["Notification"]):
    def about(self, condition: Q) -> Self:
        """Return those whose collection, present or former, meets a condition."""
        return self.filter(_about(condition))

    def visible_to(self, user: Any) -> Self:
        """Return those that a user may see now. For None, they are those that anyone may."""
        allowed = Q(public=True) & _about(Q(visibility=Visibility.PUBLIC))
        if not getattr(user, "is_active", False):
            return self.filter(allowed)
        if getattr(user, "is_staff", False):
            return self
        member = Q(users=user.pk)
        if hasattr(user, "groups"):
            member |= Q(groups__in=user.groups.all())
        return self.filter(allowed | _about(member & ~Q(visibility=Visibility.DRAFT)))


def _about(condition: Q) -> Q:
    present = Collection.objects.filter(condition).values("pk")
    former = FormerCollection.objects.filter(condition).values("pk")
    return Q(collection__in=present) | Q(former__in=former)


class Notification(models.Model):
    """One change. It is written in the transaction that makes the change."""

    uuid = models.UUIDField(default=uuid4, unique=True)
    position = models.BigIntegerField(null=True, unique=True)
    """Its place in the order of commits. It is not served until it has one."""
    pubtime = MomentField(db_index=True)
    event = models.CharField(max_length=30, choices=Event)
    collection = models.ForeignKey(Collection, models.SET_NULL, null=True, related_name="+")
    former = models.ForeignKey(
        FormerCollection, models.CASCADE, null=True, related_name="notifications"
    )
    public = models.BooleanField()
    """Whether its collection was public at the time."""
    instance = models.CharField(max_length=100, blank=True)
    box = models.JSONField(null=True)
    details = models.JSONField(default=dict)
    """Further properties of the message."""

    objects = NotificationQuerySet.as_manager()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.uuid)

    @property
    def collection_identifier(self) -> str:
        owner = self.collection or self.former
        return owner.identifier if owner else ""


class AnnouncedRun(models.Model):
    """What clients were last told of a run."""

    instance = models.OneToOneField(
        Instance, models.CASCADE, primary_key=True, related_name="announced"
    )
    version = models.CharField(max_length=64)
    complete = models.BooleanField()
    updated = models.DateTimeField()
    """That of the instance, so that the runs that were not saved since need not be loaded."""

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.version


class Bookmark(models.Model):
    """How far the numbering of notifications, or their sending to the broker, has come."""

    name = models.CharField(max_length=20, primary_key=True)
    position = models.BigIntegerField(default=0)
    holder = models.UUIDField(null=True)
    """The one sender that may move it, until `held_until`."""
    held_until = MomentField(null=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.name

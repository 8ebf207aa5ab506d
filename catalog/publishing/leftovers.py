"""Removing the uploads, copies and indexes that no instance or import uses any more."""

import shutil
from functools import partial
from typing import Any

from django.db import transaction
from django.db.models import Q
from django.db.models.signals import post_delete, post_save, pre_delete, pre_save
from django.dispatch import receiver

from catalog.models import Collection, Delivery, Feed, Import, Instance
from catalog.models.imports import UPLOAD, UPLOADS
from catalog.observations import stretches
from catalog.publishing import optimizing
from catalog.sources.base import Description, Options
from catalog.sources.folders import manifests
from catalog.sources.folders.listing import root_of
from catalog.storage import archives, indexes
from catalog.storage.paths import from_stored
from ogcapi.conf import settings


@receiver(post_delete, sender=Import)
def _import_deleted(instance: Import, using: str, **kwargs: Any) -> None:
    _release(using, instance.paths, instance.options, upload=instance.folder.name)


@receiver(post_delete, sender=Instance)
def _instance_deleted(instance: Instance, using: str, **kwargs: Any) -> None:
    _release(using, instance.paths, instance.options, instance.source)
    if instance.source.get("reader") == "stations":
        stretches.delete_orphans()


@receiver(pre_delete, sender=Instance)
def _deliveries_deleted(instance: Instance, using: str, **kwargs: Any) -> None:
    if instance.source.get("reader") == "stations":
        uploaded = Q(path__startswith=f"{UPLOADS}/") | Q(options__icontains=f"{UPLOADS}/")
        deliveries = instance.deliveries.filter(uploaded).values_list("path", "options")
        release_uploads([*instance.feeds.values_list("paths", "options"), *deliveries], using)


def release_uploads(mentions: object, using: str | None = None) -> None:
    """After the commit, remove the uploads that some paths or options name, if they are unused."""
    for name in set(UPLOAD.findall(str(mentions))):
        transaction.on_commit(partial(_remove_upload, name), using, robust=True)


@receiver(pre_save, sender=Instance)
def _instance_replaced(instance: Instance, raw: bool, using: str, **kwargs: Any) -> None:
    if instance.pk and not raw:
        for old in Instance.objects.filter(pk=instance.pk).values_list(
            "paths", "options", "source"
        ):
            if old != (instance.paths, instance.options, instance.source):
                _release(using, *old)


@receiver([post_save, post_delete], sender=Collection)
def _collection_changed(using: str, **kwargs: Any) -> None:
    transaction.on_commit(_remove_unpacked, using, robust=True)


@receiver(post_delete, sender=Collection)
def _collection_deleted(instance: Collection, using: str, **kwargs: Any) -> None:
    remove = partial(shutil.rmtree, indexes.ranges_folder(instance.pk), ignore_errors=True)
    transaction.on_commit(remove, using, robust=True)


def _remove_unpacked() -> None:
    if archives.any_unpacked():
        archives.remove_all_but(manifests.in_use(Instance.objects.values_list("source", flat=True)))


def _release(
    using: str,
    paths: list[str],
    options: Options,
    source: Description | None = None,
    upload: str = "",
) -> None:
    """Others may share the files, so what is unused is known only after the commit."""

    def remove() -> None:
        for name in {upload, *UPLOAD.findall(f"{paths} {options}")} - {""}:
            _remove_upload(name)
        if source:
            optimizing.discard_unused(source)
        _remove_indexes(paths)

    transaction.on_commit(remove, using, robust=True)


def _remove_upload(name: str) -> None:
    used = Q(paths__icontains=name) | Q(options__icontains=name)
    users: list[Any] = [model.objects.filter(used) for model in (Instance, Import, Feed)]
    users.append(Delivery.objects.filter(Q(path__contains=name) | Q(options__icontains=name)))
    if not any(rows.exists() for rows in users):
        shutil.rmtree(settings.HOME / UPLOADS / name, ignore_errors=True)


def _remove_indexes(paths: list[str]) -> None:
    if paths in (used := list(Instance.objects.values_list("paths", flat=True))):
        return
    locations = {*map(from_stored, paths), *manifests.listed(paths)}
    indexed = [location for location in locations if indexes.folder_for(location).exists()]
    manifests.forget(paths)
    roots = tuple(f"{root_of(from_stored(path)).rstrip('/')}/" for own in used for path in own)
    for location in indexed:
        if not f"{location}/".startswith(roots):
            indexes.forget(location)

"""Publishing some files, and looking at what a server would then open."""

from catalog.models import Instance
from catalog.publishing import publish
from catalog.publishing.readers import open_instance


def current():
    return open_instance(Instance.objects.get(collection__identifier="c", rank=0))


def published(path, **options):
    """The source of the collection `c`, and all of its warnings as one text."""
    report = publish(path, identifier="c", options=options)
    return current(), " ".join(report.instances[0].warnings)

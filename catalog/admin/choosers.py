"""Choosing a collection by typing. Titles are often alike, so each is shown with its id."""

from typing import Any

from django.contrib.admin.views.autocomplete import AutocompleteJsonView
from django.contrib.admin.widgets import AutocompleteSelect


def name_of(collection: Any) -> str:
    title = str(collection)
    return title if title == collection.identifier else f"{collection.identifier}: {title}"


class CollectionChooser(AutocompleteSelect):
    url_name = "%s:ogcapi_catalog_collection_choices"


class CollectionChoicesView(AutocompleteJsonView):
    def serialize_result(self, obj: Any, to_field_name: str) -> dict[str, str]:
        return super().serialize_result(obj, to_field_name) | {"text": name_of(obj)}

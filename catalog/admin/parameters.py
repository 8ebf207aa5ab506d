from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from catalog.admin.base import Admin, NoAddOrDelete
from catalog.admin.filters import CollectionFilter
from catalog.models import Parameter


@admin.register(Parameter)
class ParameterAdmin(NoAddOrDelete, Admin):
    list_display = ["name", "collection", "label", "unit", "hidden"]
    list_editable = ["label", "unit", "hidden"]
    list_select_related = ["collection"]
    list_filter = ["hidden", CollectionFilter]
    search_fields = ["name", "label", "standard_name", "collection__identifier"]
    readonly_fields = ("collection", "name", "data_type", "method", "duration", "meanings")
    fieldsets = [
        (None, {"fields": ["label", "description", "unit", "standard_name", "hidden"]}),
        (_("From the source"), {"fields": readonly_fields}),
    ]

    @admin.display(description=_("categories"))
    def meanings(self, parameter: Parameter) -> str:
        pairs = (f"{value}: {label}" for value, label in parameter.categories.items())
        return "\n".join(pairs) or self.get_empty_value_display()

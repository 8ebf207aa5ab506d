from contextlib import suppress
from typing import Any

from django.contrib import admin, messages
from django.contrib.admin.helpers import AdminForm
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, path
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from catalog.admin.base import NoAddOrDelete, admin_url, link, may
from catalog.admin.colours import COLOURS, ColoursAdmin
from catalog.admin.conflicts import EditForm
from catalog.admin.filters import CollectionFilter
from catalog.admin.formulas import FormulaForm, preview
from catalog.computing.formulas import Formula, FormulaError, spell
from catalog.models import Collection, Parameter
from catalog.publishing import derived
from ogcapi.errors import Error


@admin.register(Parameter)
class ParameterAdmin(NoAddOrDelete, ColoursAdmin):
    list_display = ["name", "collection", "label", "unit", "hidden"]
    list_editable = ["label", "unit", "hidden"]
    list_select_related = ["collection"]
    list_filter = ["hidden", CollectionFilter]
    search_fields = ["name", "label", "standard_name", "collection__identifier"]
    readonly_fields = ("collection", "name", "data_type", "meanings", "computed")
    fieldsets = [
        (None, {"fields": ["label", "description", "unit", "standard_name", "hidden"]}),
        (_("Colours on maps"), {"fields": COLOURS}),
        (_("From the source"), {"fields": readonly_fields}),
    ]

    def get_changelist_form(self, request: HttpRequest, **kwargs: Any) -> Any:
        return super().get_changelist_form(request, form=EditForm, **kwargs)

    @admin.display(description=_("categories"))
    def meanings(self, parameter: Parameter) -> str:
        pairs = (f"{value}: {label}" for value, label in parameter.categories.items())
        return "\n".join(pairs) or self.get_empty_value_display()

    @admin.display(description=_("formula"))
    def computed(self, parameter: Parameter) -> str:
        if not parameter.formula:
            return self.get_empty_value_display()
        return format_html(
            "{} {}", link(_edit_url(parameter), parameter.formula), parameter.problem
        )

    def save_model(self, request: HttpRequest, obj: Parameter, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        # A corrected unit changes what the formulas on it give.
        with suppress(Error, OSError):
            derived.describe_derived(obj.collection)

    def get_urls(self) -> list[URLPattern]:
        view, name = self.admin_site.admin_view(self.derive_view), "ogcapi_catalog_parameter_derive"
        return [
            path("derive/<int:key>/", view, name=name),
            path("derive/<int:key>/<int:row_key>/", view, name=name),
            *super().get_urls(),
        ]

    def derive_view(self, request: HttpRequest, key: int, row_key: int = 0) -> HttpResponse:
        """Add a derived parameter to a collection, or change or remove one."""
        if not may(request, "change" if row_key else "add", Parameter):
            raise PermissionDenied
        collection = get_object_or_404(Collection, pk=key, latest__isnull=False)
        row, initial = None, request.GET.dict()
        if row_key:
            row = get_object_or_404(collection.parameters.exclude(formula=""), pk=row_key)
            initial = {"name": row.name, "formula": row.formula, "unit": row.formula_unit}
        if row and "remove" in request.POST:
            return self._remove(request, row)
        given = request.POST if request.method == "POST" else None
        form = FormulaForm(given, initial=initial, collection=collection, editing=bool(row))
        context: dict[str, Any] = {}
        if form.is_valid():
            name = form.cleaned_data["name"]
            if "save" in request.POST:
                return self._save(request, collection, form.formulas, adding=not row)
            context["result"] = form.source.parameters[name]
            context["assumptions"] = form.source.assumptions(name)
            if Collection.objects.visible_to(request.user).filter(pk=key).exists():
                context["tables"] = preview(form.source, name)
        rows = list(collection.parameters.all())
        suggested = derived.advise(collection.latest, rows).suggestions if collection.latest else {}
        return self.page(
            request,
            "parameter/derive.html",
            title=_("A derived parameter of %(name)s") % {"name": collection.identifier},
            adminform=AdminForm(form, [(None, {"fields": list(form.fields)})], {}),  # type: ignore[arg-type]
            form=form,
            removable=row and may(request, "delete", Parameter),
            parameters=[(spell(r.name), r, r.formula and _edit_url(r)) for r in rows],
            suggestions=[
                (name, text, admin_url(Parameter, "derive", key, name=name, formula=text))
                for name, text in suggested.items()
            ],
            **context,
        )

    def _store(self, request: HttpRequest, key: int, formulas: dict[str, Formula]) -> bool:
        try:
            with transaction.atomic():
                derived.store_formulas(Collection.objects.select_for_update().get(pk=key), formulas)
        except (Error, OSError) as error:
            # Any other message may name a path.
            cause = error.__cause__
            known = isinstance(cause, FormulaError)
            reason = str(cause) if known else _("The collection's data cannot be opened.")
            self.message_user(request, reason, messages.ERROR)
            return False
        return True

    def _save(
        self,
        request: HttpRequest,
        collection: Collection,
        formulas: dict[str, Formula],
        adding: bool,
    ) -> HttpResponse:
        if not self._store(request, collection.pk, formulas):
            return redirect(request.path)
        row = collection.parameters.get(name__in=formulas)
        if adding:
            self.log_addition(request, row, [{"added": {}}])
        else:
            self.log_change(request, row, [{"changed": {"fields": ["Formula"]}}])
        self.message_user(request, _("%(name)s is saved.") % {"name": row.name})
        return redirect(admin_url(Parameter, "change", row.pk))

    def _remove(self, request: HttpRequest, row: Parameter) -> HttpResponse:
        if not may(request, "delete", Parameter):
            raise PermissionDenied
        if not self._store(request, row.collection_id, {row.name: Formula("")}):
            return redirect(request.path)
        self.log_change(request, row.collection, f"Removed the derived parameter {row.name}.")
        self.message_user(request, _("%(name)s is removed.") % {"name": row.name})
        return redirect(admin_url(Parameter, "changelist", collection=row.collection_id))


def _edit_url(row: Parameter) -> str:
    return admin_url(Parameter, "derive", row.collection_id, row.pk)

"""The form for a derived parameter, and the preview of its values."""

from typing import Any

import numpy as np
import shapely
from django import forms
from django.utils.translation import gettext_lazy as _

from catalog.api.published import limits
from catalog.computing.deriving import DerivedSource
from catalog.computing.formulas import FUNCTIONS, LONGEST, Formula, FormulaError, parse
from catalog.formats.table import head
from catalog.models import Collection
from catalog.publishing import derived
from catalog.sampling.axes import TIME
from catalog.sampling.query import Query
from catalog.sampling.shapes import Points
from catalog.sampling.source import Source
from ogcapi.errors import Error
from ogcapi.times import parse_interval

ROWS = 8
USAGES = ", ".join(f"{name}({arguments})" for name, arguments in FUNCTIONS.items())


class FormulaForm(forms.Form):
    name = forms.CharField(label=_("Id"), max_length=100)
    formula = forms.CharField(
        label=_("Formula"),
        max_length=LONGEST,
        widget=forms.TextInput({"class": "vLargeTextField"}),
        help_text=_("Numbers, parameters, + - * / ** and %(functions)s.") % {"functions": USAGES},
    )
    unit = forms.CharField(
        label=_("Unit"),
        max_length=100,
        required=False,
        help_text=_("Leave it empty to have it worked out. Another unit that fits converts."),
    )

    def __init__(self, *args: Any, collection: Collection, editing: bool, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.collection = collection
        self.fields["name"].disabled = self.editing = editing

    def clean_name(self) -> str:
        name = self.cleaned_data["name"]
        try:
            derived.check_name(name)
        except FormulaError as error:
            raise forms.ValidationError(str(error)) from error
        if not self.editing and self.collection.parameters.filter(name=name).exists():
            raise forms.ValidationError(_("The collection has a parameter with this id."))
        return name

    def clean(self) -> None:
        if self.errors:
            return
        name = self.cleaned_data["name"]
        self.formulas = {name: Formula(self.cleaned_data["formula"], self.cleaned_data["unit"])}
        try:
            self.source = derived.check_formulas(self.collection, self.formulas)
        except FormulaError as error:
            self.add_error("formula", str(error))
        except (Error, OSError):
            self.add_error(None, _("The collection's data cannot be opened."))
        else:
            if not self.source.parameters[name].unit:
                advice = _("It cannot be worked out from this formula. Give it, or 1 for none.")
                self.add_error("unit", advice)


def preview(source: DerivedSource, name: str) -> list[dict[str, Any]]:
    """Return tables of a derived parameter's first values at one place, beside its inputs."""
    names = (*parse(source.formulas[name].text).inputs, name)
    tables = []
    try:
        if source.empty or source.private:
            return []
        times = None
        if source.gridded and TIME in source.axes:
            steps = source.axes[TIME].take(slice(ROWS)).text()
            times = (parse_interval(f"{steps[0]}/{steps[-1]}"),)
        query = Query(_place(source), names, times, limits=limits())
        for sample in source.plan(query).run(source):
            columns, rows, _count = head([sample], ROWS)
            tables.append({"columns": columns, "rows": rows})
    except (Error, OSError):
        return []
    return tables


def _place(source: Source) -> Points:
    point = shapely.point_on_surface(source.footprint)
    return Points(np.array([point.x]), np.array([point.y]))

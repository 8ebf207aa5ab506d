from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _

from catalog.computing.formulas import LONGEST, Formula
from catalog.models.base import Curated
from catalog.models.collections import Collection
from catalog.sampling import sample


class Parameter(Curated):
    collection = models.ForeignKey(Collection, models.CASCADE, related_name="parameters")
    name = models.CharField(_("id"), max_length=300, editable=False)
    label = models.CharField(_("label"), max_length=300, blank=True)
    description = models.TextField(_("description"), blank=True)
    unit = models.CharField(
        _("unit"), max_length=100, blank=True, help_text=_("Values are not converted.")
    )
    standard_name = models.CharField(_("CF standard name"), max_length=300, blank=True)
    data_type = models.CharField(_("data type"), max_length=10, default="float", editable=False)
    categories = models.JSONField(_("categories"), default=dict, blank=True, editable=False)
    method = models.CharField(_("method"), max_length=100, blank=True, editable=False)
    """How a value stands for its period, in CF's words."""
    duration = models.CharField(_("period"), max_length=100, blank=True, editable=False)
    hidden = models.BooleanField(_("hidden"), default=False)
    formula = models.CharField(_("formula"), max_length=LONGEST, blank=True)
    """It is empty unless the parameter is derived."""
    formula_unit = models.CharField(_("unit of the result"), max_length=100, blank=True)
    problem = models.TextField(_("problem"), blank=True, editable=False)
    """Why the formula cannot be computed from the newest data."""

    class Meta:
        verbose_name = _("parameter")
        verbose_name_plural = _("parameters")
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(name="ogcapi_parameter_id", fields=["collection", "name"])
        ]

    def __str__(self) -> str:
        return self.name

    def describe(self, found: sample.ParameterInfo) -> None:
        self.update_from_source(
            label=found.label or found.name,
            description=found.description,
            unit=found.unit,
            standard_name=found.standard_name,
        )
        self.data_type = found.data_type
        self.method, self.duration = found.method[:100], found.duration[:100]
        self.categories = {str(value): label for value, label in found.categories.items()}

    @property
    def definition(self) -> Formula:
        return Formula(self.formula, self.formula_unit)

    @property
    def info(self) -> sample.ParameterInfo:
        """What the catalogue knows of it, for answers that open no source."""
        return sample.ParameterInfo(
            self.name,
            self.label,
            self.description,
            self.unit,
            self.standard_name,
            categories={int(code): text for code, text in self.categories.items()},
        )

    @property
    def edits(self) -> dict[str, Any]:
        fields = ("label", "description", "unit", "standard_name")
        return {name: getattr(self, name) for name in fields if self.edited(name)}

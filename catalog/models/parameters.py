from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext_lazy as _

from catalog.computing.formulas import LONGEST, Formula
from catalog.models.base import Curated
from catalog.models.collections import Collection
from catalog.sampling import sample
from ogcapi.palettes import palette_choices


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
    palette = models.CharField(
        _("palette"),
        max_length=30,
        blank=True,
        choices=palette_choices,
        help_text=_("With none chosen, one that suits the parameter is used."),
    )
    range_min = models.FloatField(
        _("low end of the colours"),
        null=True,
        blank=True,
        help_text=_("In the parameter's unit. An end that is left empty is found from the data."),
    )
    range_max = models.FloatField(_("high end of the colours"), null=True, blank=True)

    class Meta:
        verbose_name = _("parameter")
        verbose_name_plural = _("parameters")
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(name="ogcapi_parameter_id", fields=["collection", "name"])
        ]

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        low, high = self.range_min, self.range_max
        for name, end in ("range_min", low), ("range_max", high):
            if end is not None and not abs(end) < 1e299:
                raise ValidationError({name: _("This number is too large.")})
        if low is not None and high is not None and high - low < 1e-300:
            raise ValidationError({"range_max": _("It must be greater than the low end.")})

    @property
    def has_range(self) -> bool:
        """Whether a curator has set an end of its colours."""
        return self.range_min is not None or self.range_max is not None

    @property
    def styled(self) -> bool:
        return bool(self.palette) or self.has_range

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

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from catalog.models.collections import Collection, validate_words


class Service(models.Model):
    """What the landing page says. There is one at most."""

    id = models.PositiveSmallIntegerField(primary_key=True, default=1, editable=False)
    title = models.CharField(_("title"), max_length=300, default="Environmental data")
    description = models.TextField(_("description"), blank=True)
    keywords = models.JSONField(
        _("keywords"), default=list, blank=True, validators=[validate_words]
    )
    provider_name = models.CharField(_("provider"), max_length=300, blank=True)
    provider_url = models.URLField(_("provider's website"), max_length=500, blank=True)
    email = models.EmailField(_("email"), blank=True)
    phone = models.CharField(_("phone"), max_length=100, blank=True)
    address = models.CharField(_("address"), max_length=300, blank=True)
    postal_code = models.CharField(_("postal code"), max_length=30, blank=True)
    city = models.CharField(_("city"), max_length=100, blank=True)
    country = models.CharField(_("country"), max_length=100, blank=True)

    class Meta:
        verbose_name = _("landing page")
        verbose_name_plural = _("landing page")
        constraints = [models.CheckConstraint(name="ogcapi_service_single", condition=Q(id=1))]

    def __str__(self) -> str:
        return self.title


class Link(models.Model):
    """A curator's link, from a collection or from the landing page."""

    collection = models.ForeignKey(
        Collection, models.CASCADE, null=True, blank=True, related_name="links"
    )
    service = models.ForeignKey(
        Service, models.CASCADE, null=True, blank=True, related_name="links"
    )
    title = models.CharField(_("title"), max_length=300, blank=True)
    href = models.URLField(_("URL"), max_length=2000)
    rel = models.CharField(
        _("relation"),
        max_length=200,
        default="related",
        help_text=_("Such as about, describedby, license or related."),
    )
    type = models.CharField(_("media type"), max_length=100, default="text/html")

    class Meta:
        verbose_name = _("link")
        verbose_name_plural = _("links")
        ordering = ["pk"]
        constraints = [
            models.CheckConstraint(
                name="ogcapi_link_owner",
                condition=Q(collection=None, service__isnull=False)
                | Q(collection__isnull=False, service=None),
            )
        ]

    def __str__(self) -> str:
        return self.title or self.href

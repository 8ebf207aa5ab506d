import hashlib
import secrets

from django.conf import settings
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

PREFIX = "ogcapi_"
"""Tells our tokens from a host's own bearer tokens."""


def digest_of(secret: str) -> str:
    # A secret has 256 random bits, so it needs no salt and no slow hash.
    return hashlib.sha256(secret.encode()).hexdigest()


class Token(models.Model):
    """Lets a program read the API as a user, and perhaps push. Only its secret's hash is stored."""

    user = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.CASCADE,
        verbose_name=_("user"),
        related_name="ogcapi_tokens",
    )
    name = models.CharField(_("name"), max_length=100, help_text=_("What it is used for."))
    hint = models.CharField(_("starts with"), max_length=20, editable=False)
    digest = models.CharField(max_length=64, unique=True, editable=False)
    created = models.DateTimeField(_("created"), auto_now_add=True)
    expires = models.DateTimeField(
        _("expires"), null=True, blank=True, help_text=_("Empty means never.")
    )
    writable: models.ManyToManyField = models.ManyToManyField(
        "Collection",
        verbose_name=_("may write"),
        blank=True,
        related_name="tokens",
        limit_choices_to={"stations": True, "live": False},
        help_text=_("The collections to which it may push observations."),
    )

    class Meta:
        verbose_name = _("API token")
        verbose_name_plural = _("API tokens")
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.name

    @property
    def expired(self) -> bool:
        return self.expires is not None and self.expires <= timezone.now()

    def generate(self) -> str:
        """Give the token a new secret, which is returned and cannot be found again."""
        secret = PREFIX + secrets.token_urlsafe(32)
        self.hint, self.digest = secret[: len(PREFIX) + 4], digest_of(secret)
        return secret

"""Receiving files, within MAX_UPLOAD_BYTES."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import SuspiciousFileOperation
from django.core.files.storage import FileSystemStorage
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.template.defaultfilters import filesizeformat
from django.utils.text import get_valid_filename
from django.utils.translation import gettext as _
from django.views.decorators.csrf import csrf_exempt, csrf_protect

from ogcapi.conf import MIB, settings
from ogcapi.errors import SourceError

View = Callable[..., HttpResponse]


def too_large() -> str:
    limit = filesizeformat(settings.MAX_UPLOAD_BYTES)
    return _("An upload may hold at most %(limit)s.") % {"limit": limit}


def limited(view: View) -> View:
    """Refuse a long body unread. The CSRF check reads all of it, so that check comes second."""
    protected = csrf_protect(view)

    @csrf_exempt
    @wraps(view)
    def check(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        length = str(request.META.get("CONTENT_LENGTH") or 0)
        # The form's other fields and boundaries are given some room.
        if length.isdecimal() and int(length) > settings.MAX_UPLOAD_BYTES + MIB:
            messages.error(request, too_large())
            return HttpResponseRedirect(request.get_full_path())
        return protected(request, *args, **kwargs)

    return check


class SeveralFiles(forms.FileInput):
    allow_multiple_selected = True


class UploadField(forms.FileField):
    """Its value is a list of files."""

    def __init__(self, *, several: bool = False, **kwargs: Any) -> None:
        # The page's script refuses a file that is too large before it is sent.
        attrs = {"data-limit": settings.MAX_UPLOAD_BYTES, "data-too-large": too_large()}
        super().__init__(widget=(SeveralFiles if several else forms.FileInput)(attrs), **kwargs)

    def clean(self, data: Any, initial: Any = None) -> list[UploadedFile]:
        given = data if isinstance(data, list) and data else [data or None]
        files = [file for item in given if (file := forms.FileField.clean(self, item))]
        if sum(file.size for file in files) > settings.MAX_UPLOAD_BYTES:
            raise forms.ValidationError(too_large(), "too_large")
        return files


def store(file: UploadedFile, folder: Path) -> str:
    """Returns its path. Raises SourceError."""
    try:
        # A valid name has no glob's signs, and a hidden file would be skipped.
        name = get_valid_filename((file.name or "").lstrip("."))
        return str(folder / FileSystemStorage(folder).save(name, file))
    except SuspiciousFileOperation:
        raise SourceError(_("Give the file a name with letters or digits in it.")) from None
    except OSError as error:
        message = _("The upload could not be stored: %(reason)s.") % {"reason": error.strerror}
        raise SourceError(message) from error

"""Filling in the admin's forms as a browser does."""

from html import unescape
from html.parser import HTMLParser

from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse


def url(name, *args):
    return reverse(f"admin:ogcapi_catalog_{name}", args=args)


def text(response):
    return unescape(response.content.decode())


def upload(path, name=None):
    return SimpleUploadedFile(name or path.name, path.read_bytes())


class Controls(HTMLParser):
    """The values that a page's controls start with."""

    def __init__(self, page):
        super().__init__()
        self.values, self.select, self.textarea = {}, None, None
        self.feed(page)

    def add(self, name, value):
        self.values.setdefault(name, []).append(value)

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        name, kind = attrs.get("name"), attrs.get("type")
        if tag == "select":
            self.select = name
        elif tag == "option" and "selected" in attrs:
            self.add(self.select, attrs["value"])
        elif tag == "textarea":
            self.textarea = name
        elif tag == "input" and kind in ("checkbox", "radio"):
            if "checked" in attrs:
                self.add(name, attrs.get("value", "on"))
        elif tag == "input" and name and kind not in ("submit", "file"):
            self.add(name, attrs.get("value", ""))

    def handle_data(self, data):
        if self.textarea:
            self.add(self.textarea, data.removeprefix("\n").replace("\n", "\r\n"))
            self.textarea = None


def submit(client, page, **changes):
    """Send the form of a page, or of a URL, with some values changed, and follow redirects."""
    page = client.get(page, follow=True) if isinstance(page, str) else page
    assert page.status_code == 200
    values = Controls(page.content.decode()).values | changes
    values = {name: value for name, value in values.items() if value is not None}
    response = client.post(page.wsgi_request.get_full_path(), values, follow=True)
    assert response.status_code == 200
    return response


def begin(client, **source):
    """From "Add collection" to the review."""
    return submit(client, url("collection_add"), **source)


def act(client, model, action, *objects, **more):
    data = {"action": action, "_selected_action": [obj.pk for obj in objects], **more}
    return client.post(url(f"{model}_changelist"), data, follow=True)


def errors(response):
    context = response.context
    form = context["adminform"].form if "adminform" in context else context["form"]
    return {name: " ".join(found) for name, found in form.errors.items()}


def consent(response):
    """The value of the tick box that agrees to a deletion."""
    return response.context["adminform"].form.consent

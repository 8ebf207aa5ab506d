"""The manual's links lead somewhere, its examples run, and it names what is offered."""

import inspect
import pkgutil
import re
import shlex
from io import StringIO
from pathlib import Path

import pytest
from django.core.management import call_command, get_commands, load_command_class

from catalog.models import Collection
from catalog.publishing import create, publish, push, refresh, unpublish
from tests.files import write_grid

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def blocks(page, language):
    return [code for kind, code in FENCED.findall((ROOT / page).read_text()) if kind == language]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.fixture
def folder(db, home, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "forecast", "run-00", "run-06":
        write_grid(f"{name}.nc", level=[850, 500])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    assert page == README or f"(docs/{page.name})" in README.read_text()
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def our_commands():
    names = [name for name, app in get_commands().items() if app == "ogcapi.site"]
    return {name: load_command_class("ogcapi.site", name).create_parser("", name) for name in names}


def test_every_command_and_option_is_documented():
    manual = "".join(page.read_text() for page in PAGES)
    djangos = load_command_class("django.core", "diffsettings").create_parser("", "")
    for name, parser in our_commands().items():
        assert f"| `{name}" in (ROOT / "docs/publishing.md").read_text()
        own = parser._option_string_actions.keys() - djangos._option_string_actions.keys()
        for option in own - {"--skip-checks"}:
            assert re.search(rf"{option}(?![\w-])", manual), f"{name} {option}"


def test_every_command_in_the_manual_is_understood():
    lines = [
        line for page in PAGES for code in blocks(page, "console") for line in code.split("\n")
    ]
    given = [shlex.split(line, comments=True)[2:] for line in lines if line.startswith("$ ogcapi ")]
    assert len(given) > 15
    for name, *words in given:
        load_command_class(get_commands()[name], name).create_parser("", name).parse_args(words)


def test_the_publishing_examples_print_what_they_show(folder):
    for code in blocks("docs/publishing.md", "console"):
        for command, shown in re.findall(r"^\$ ogcapi (.*)\n((?:[^$].*\n)*)", code, re.MULTILINE):
            call_command(*shlex.split(command), stdout=(output := StringIO()))
            assert output.getvalue() == shown or not shown
    assert [str(i) for i in Collection.objects.get(identifier="model").instances.all()] == ["06z"]


def test_the_readmes_query_gives_a_table(folder, api):
    publish("forecast.nc")
    path = re.search(r"curl 'localhost:8000(.*)'", README.read_text())[1]
    assert api.get(path).getvalue().startswith(b"longitude,latitude,datetime,z,temp")


def test_the_readmes_model_is_short_and_the_same_as_the_manuals():
    (example,) = blocks("README.md", "python")
    assert example in blocks("docs/stations.md", "python")
    assert example.count("\n") <= 15


def test_the_python_example_runs(folder, capsys):
    (example,) = blocks("docs/python-api.md", "python")
    exec(example, {})
    assert capsys.readouterr().out == "True True\n"
    assert not Collection.objects.exists()


def test_the_public_names_exist_with_their_keywords():
    rows = dict(
        re.findall(r"^\| `([\w.]+)` \|(.*)", (ROOT / "docs/python-api.md").read_text(), re.M)
    )
    assert len(rows) > 15
    for name in rows:
        assert pkgutil.resolve_name(name) is not None
    for function in publish, refresh, unpublish, create, push:
        keywords = re.findall(r"`(\w+)`", rows[f"catalog.publishing.{function.__name__}"])
        assert keywords and set(keywords) <= set(inspect.signature(function).parameters)

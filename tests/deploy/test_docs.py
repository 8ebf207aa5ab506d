import re
from dataclasses import fields
from pathlib import Path

from ogcapi.conf import MIB, Settings

ROOT = Path(__file__).parents[2]


def rows(page):
    return dict(re.findall(r"^\| `([\w.]+)` \|([^|]*)\|", (ROOT / "docs" / page).read_text(), re.M))


def found(pattern, folder):
    sources = (path.read_text() for path in (ROOT / folder).glob("*.py"))
    return {name for source in sources for name in re.findall(pattern, source)}


def test_every_setting_is_documented_with_its_default():
    documented = rows("settings.md")
    site = found(r'env\.\w+\("(\w+)"', "ogcapi/site") - set(documented)
    names = {field.name for field in fields(Settings)}
    assert set(documented) == {*names, *(f"OGCAPI_{name}" for name in site), "DATABASE_URL"}
    for field in (field for field in fields(Settings) if field.type is int):
        spellings = f"{field.default:,}", f"{field.default / MIB:,g} MiB"
        assert documented[field.name].strip() in spellings, field.name


def test_every_check_is_documented():
    assert found(r'id="(ogcapi\.\w+)"', "ogcapi/checks") <= set(rows("plugging-in.md"))

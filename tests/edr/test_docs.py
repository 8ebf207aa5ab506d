import re
from pathlib import Path
from urllib.parse import parse_qsl

from catalog.formats import FORMATS
from edr.drafts import DraftSerializer

PAGE = (Path(__file__).parents[2] / "docs/querying.md").read_text()


def test_every_example_query_gives_data(edr):
    examples = re.findall(r"^\| `(\w+[?/][^`]+)` \|", PAGE, re.MULTILINE)
    assert len(examples) >= 10
    for example in examples:
        path, _, query = example.partition("?")
        found = edr.json(f"world/{path}", dict(parse_qsl(query)))
        assert found.get("features") or found.get("parameters")


def test_every_format_and_older_spelling_is_listed():
    for name in [*FORMATS, *(f.media_type for f in FORMATS.values()), *DraftSerializer.aliases]:
        assert re.search(rf"`{re.escape(name)}[`=]", PAGE), name

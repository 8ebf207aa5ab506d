import pytest

from tests.browser import browser, page  # noqa: F401


@pytest.fixture
def table(publish, tmp_path):
    """Publishes rows under a header, as the collection `table`."""

    def publish_rows(header, rows, **options):
        lines = [header, *(",".join(map(str, row)) for row in rows)]
        (tmp_path / "table.csv").write_text("\n".join(lines) + "\n")
        return publish(tmp_path / "table.csv", **options).collection

    return publish_rows

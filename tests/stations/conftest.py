import pytest


@pytest.fixture
def load(publish, tmp_path):
    """Saves text or bytes as a file, and publishes it as `obs` with some options."""

    def run(content, name="obs.csv", instance="", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return publish(path, identifier="obs", instance=instance, options=options, force=True)

    return run

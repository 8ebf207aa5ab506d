"""Schemathesis against our own OpenAPI document. FUZZ_EXAMPLES makes a longer run."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.safety.data import NAMES, write_maps, write_table
from tests.servers import serving

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance"
CHECKS += ",response_schema_conformance"


@pytest.mark.slow
@pytest.mark.parametrize("collection", ["maps", "table"])
def test_no_request_gets_a_500_or_an_answer_outside_its_schema(tmp_path, collection):
    write_maps(tmp_path / "maps.nc", steps=2)
    write_table(tmp_path / "table.csv")
    files, examples = sorted(tmp_path.iterdir()), os.environ.get("FUZZ_EXAMPLES")
    names = NAMES | {"collectionId": collection}
    config = "".join(f'"path.{name}" = "{value}"\n' for name, value in names.items())
    (tmp_path / "schemathesis.toml").write_text(f"[parameters]\n{config}")
    with serving(tmp_path / "home", *files, OGCAPI_REQUEST_LOG="0") as server:
        command = [Path(sys.executable).with_name("st"), "run", f"{server.url}/api"]
        command += ["--checks", CHECKS, "--seed", "1", "--max-examples", examples or "8"]
        command += ["--exclude-deprecated", "--suppress-health-check", "all", "--no-color"]
        if not examples:
            # The routes of an instance share their code with those of its collection.
            command += ["--phases", "examples,fuzzing", "--exclude-path-regex", "instanceId./"]
        options = {"cwd": tmp_path, "env": os.environ | {"NO_PROXY": "127.0.0.1"}}
        done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-6_000:] + server.log.read_text()[-4_000:]
    assert "Traceback" not in server.log.read_text()

"""The services of docker-compose.yml as local processes.

Only what a container would supply is replaced: host names, ports and the mounts of volumes.
"""

import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
import yaml
from psycopg import sql

from tests import postgresql
from tests.jobs.conftest import eventually
from tests.servers import environment, free_port, running

ROOT = Path(__file__).parents[2]
DOCKERFILE = (ROOT / "Dockerfile").read_text()
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


class Compose(ExitStack):
    def __init__(self, folder, **dotenv):
        super().__init__()
        self.folder, self.dotenv, self.started = folder, dotenv, 0
        self.data, self.home = folder / "data", folder / "home"
        self.data.mkdir()
        self.home.mkdir()
        self.ports = {"8000": free_port(), "8786": free_port()}

    def local(self, text):
        text = re.sub(r"\$\{(\w+):[-?](.*?)\}", lambda m: self.dotenv[m[1]], str(text))
        text = re.sub(rf"0\.0\.0\.0|(?<=[@/])({'|'.join(SERVICES)})(?=:\d)", "127.0.0.1", text)
        mounts = {"/data": self.data, "/var/lib/ogcapi": self.home}
        if text in mounts:
            assert any(f":{text}" in volume for volume in SERVICES["web"]["volumes"])
            return str(mounts[text])
        return re.sub(r"\b(8000|8786|5432)\b", lambda m: str(self.ports[m[0]]), text)

    def options(self, service):
        image = {"OGCAPI_HOME": re.search(r"OGCAPI_HOME=(\S+)", DOCKERFILE)[1]}
        given = image | self.dotenv | SERVICES[service]["environment"]
        variables = environment(None, **{name: self.local(text) for name, text in given.items()})
        variables["PATH"] = f"{Path(sys.executable).parent}:{variables['PATH']}"
        return {"env": variables, "cwd": self.home}

    def start_database(self):
        """What the postgres image does with its variables."""
        url = self.enter_context(postgresql.cluster())
        self.ports["5432"] = urlsplit(url).port
        given = {name: self.local(text) for name, text in SERVICES["db"]["environment"].items()}
        user, name = sql.Identifier(given["POSTGRES_USER"]), sql.Identifier(given["POSTGRES_DB"])
        with psycopg.connect(url, autocommit=True) as db:
            db.execute(
                sql.SQL("CREATE USER {} PASSWORD {}").format(user, given["POSTGRES_PASSWORD"])
            )
            db.execute(sql.SQL("CREATE DATABASE {} OWNER {}").format(name, user))
            rules = Path(db.execute("SHOW hba_file").fetchone()[0])
            rules.write_text("host all all 127.0.0.1/32 scram-sha-256\n")
            db.execute("SELECT pg_reload_conf()")
        program, *words = SERVICES["db"]["healthcheck"]["test"][1:]
        subprocess.run([postgresql.programs() / program, *map(self.local, words)], check=True)

    def run(self, service, *command):
        words = map(self.local, command or SERVICES[service]["command"])
        return subprocess.run(list(words), capture_output=True, text=True, **self.options(service))

    def healthy(self, service):
        return self.run(service, *SERVICES[service]["healthcheck"]["test"][1:]).returncode == 0

    def start(self, service):
        self.started += 1
        port = self.ports[{"web": "8000", "scheduler": "8786"}.get(service, "5432")]
        command = list(map(self.local, SERVICES[service]["command"]))
        log = self.folder / f"{service}-{self.started}.log"
        started = self.enter_context(running(command, port, log, **self.options(service)))
        if "healthcheck" in SERVICES[service]:
            eventually(lambda: self.healthy(service))
        return started

"""The address of an MQTT broker, whose credentials are never shown."""

import re
from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

PORTS = {"mqtt": 1883, "mqtts": 8883}
EXAMPLE = "mqtts://user:password@broker.example.org:8883/prefix"


@dataclass(frozen=True)
class BrokerAddress:
    scheme: str
    host: str
    port: int
    prefix: str
    """What every topic starts with. It is empty, or ends with a slash."""
    user: str = field(repr=False)
    password: str = field(repr=False)

    @classmethod
    def parse(cls, url: str) -> "BrokerAddress":
        """Raises ValueError, with a message that repeats nothing of the URL."""
        try:
            parts = urlsplit(url)
            port = parts.port or PORTS[parts.scheme]
            # A `/`, `?` or `#` in a password would otherwise put a part of it into the topics.
            fits = re.fullmatch(r"[\w./-]*", parts.path) and not re.search(r"[?#\s]", url)
        except (ValueError, KeyError):
            fits = False
        if not (fits and parts.scheme in PORTS and parts.hostname):
            raise ValueError(f"Write it like {EXAMPLE}, and percent-encode the password.")
        prefix = f"{parts.path.strip('/')}/".lstrip("/")
        credentials = unquote(parts.username or ""), unquote(parts.password or "")
        return cls(parts.scheme, parts.hostname, port, prefix, *credentials)

    @property
    def netloc(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{host}:{self.port}"

    def __str__(self) -> str:
        return f"{self.scheme}://{self.netloc}"

    def topic(self, collection: str) -> str:
        return f"{self.prefix}collections/{collection}"

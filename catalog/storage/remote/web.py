"""Plain HTTP, with range requests."""

import re
from functools import cache
from urllib.parse import quote, unquote, urljoin, urlsplit
from urllib.request import getproxies, proxy_bypass

import urllib3

from catalog.storage.remote.base import (
    Fetched,
    Remote,
    TransientError,
    forget_with_process,
    whole_size,
)
from catalog.storage.threads import CONNECTIONS
from ogcapi.conf import MIB, settings
from ogcapi.errors import SourceError, Unavailable

SECRET = re.compile(r"(^|&)([^=&]*(token|signature|secret|password|api_?-?key)|sig|key)=", re.I)
MOST_REDIRECTS = 5
SMALL = 16 * MIB
"""A server that ignores ranges sends the whole file for each read, which is borne up to this."""


@cache
def _pool(proxy: str) -> urllib3.PoolManager:
    timeout = urllib3.Timeout(settings.REMOTE_TIMEOUT, settings.REMOTE_TIMEOUT)
    if not proxy:
        return urllib3.PoolManager(maxsize=CONNECTIONS, timeout=timeout, retries=False)
    auth = urllib3.util.parse_url(proxy).auth
    headers = urllib3.make_headers(proxy_basic_auth=auth)
    return urllib3.ProxyManager(
        proxy, proxy_headers=headers, maxsize=CONNECTIONS, timeout=timeout, retries=False
    )


@cache
def _proxy(scheme: str, host: str) -> str:
    return "" if proxy_bypass(host) else getproxies().get(scheme, "")


forget_with_process(_pool.cache_clear, _proxy.cache_clear)


class Web(Remote):
    def __init__(self, location: str) -> None:
        super().__init__(location)
        try:
            self.url = urlsplit(location)
            named = self.url.hostname and self.url.port != 0
        except ValueError:
            named = False
        if not named:
            raise SourceError("The URL has no valid host and port.")
        if "@" in self.url.netloc or SECRET.search(self.url.query):
            raise SourceError(
                "The URL holds a credential, which would be stored in the catalogue. "
                "Use a public URL, or s3:// with credentials in the environment."
            )

    def fetch(self, key: str, span: str) -> Fetched | None:
        path = f"{self.url.path.rstrip('/')}/{quote(key)}" if key else self.url.path
        url = self.url._replace(path=path, fragment="").geturl()
        headers = {"User-Agent": "django-ogcapi"} | ({"Range": f"bytes={span}"} if span else {})
        # Some servers call a .gz file's own compression its Content-Encoding.
        decode = not path.endswith(".gz")
        try:
            for _ in range(MOST_REDIRECTS + 1):
                pool = _pool(_proxy(*urlsplit(url)[:2]))
                with pool.request(
                    "GET",
                    url,
                    headers=headers,
                    redirect=False,
                    preload_content=False,
                    decode_content=decode,
                ) as response:
                    if not (target := response.get_redirect_location()):
                        return self._read(response, span)
                    _discard(response)
                url = self._follow(url, target)
        except (urllib3.exceptions.HTTPError, OSError, ValueError) as error:
            raise TransientError(re.sub(r"^(<.*?>|\w+\(host=.*?\)): ", "", str(error))) from error
        raise Unavailable(f"{self.location} redirects too often.")

    def _follow(self, url: str, target: str) -> str:
        """A certificate vouches for an https host. Plain http could lead inside the network."""
        parts = urlsplit(target := urljoin(url, target))
        # What the admin may publish must not lead to what it may not.
        free = not _listed(self.location) and (parts.scheme == "https" or parts[:2] == self.url[:2])
        if free or _listed(target):
            return target
        raise Unavailable(
            f"{self.location} redirects to {parts.scheme}://{parts.hostname}. "
            "To follow it, add that to DATA_URLS."
        )

    def _read(self, response: urllib3.BaseHTTPResponse, span: str) -> Fetched | None:
        status, headers = response.status, response.headers
        if status not in (200, 206):
            _discard(response)
            if status == 416:
                return Fetched.of(b"", whole_size(headers) or 0, headers)
            if status in (404, 410):
                return None
            raise self.complain(status, headers)
        if status == 206:
            first = span.partition("-")[0]
            placed = not first or headers.get("content-range", "").startswith(f"bytes {first}-")
            if not placed or (size := whole_size(headers)) is None:
                raise Unavailable(f"{self.location} is on a server that sends the wrong ranges.")
            return Fetched.of(response.read(), size, headers)
        data = response.read(SMALL + 1 if span else None)
        if span and len(data) > SMALL:
            raise Unavailable(
                f"{self.location} is on a server that does not answer range requests. "
                "Download it, and publish the file."
            )
        # Only reading on to the end shows that a body was cut short.
        data += response.read()
        return Fetched.of(_cut(data, span), len(data), headers)


def _listed(url: str) -> bool:
    prefixes = tuple(f"{prefix.rstrip('/')}/" for prefix in settings.DATA_URLS)
    return f"{url}/".startswith(prefixes) and ".." not in re.split(r"[/\\]", unquote(url))


def _cut(data: bytes, span: str) -> bytes:
    first, _, last = span.partition("-")
    if last and not first:
        return data[-int(last) :]
    return data[int(first or 0) : int(last) + 1 if last else None]


def _discard(response: urllib3.BaseHTTPResponse) -> None:
    """A short body is read, so that the connection can be used again."""
    response.read(65_536, decode_content=False)

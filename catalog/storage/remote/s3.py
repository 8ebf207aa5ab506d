"""The S3 protocol. Credentials, region and endpoint come from the usual AWS variables."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from urllib3.exceptions import HTTPError

from catalog.storage.remote.base import (
    Fetched,
    PrefixContents,
    Remote,
    TransientError,
    forget_with_process,
    whole_size,
)
from catalog.storage.threads import CONNECTIONS
from ogcapi.conf import settings
from ogcapi.errors import SourceError, Unavailable
from ogcapi.extras import check_installed, require

ADVICE = "Check AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_REGION and AWS_ENDPOINT_URL."


@cache
def _client() -> Any:
    session = require("botocore.session").Session()
    # Off a cloud, asking for the machine's role is a long wait before a public bucket is read.
    if os.environ.get("AWS_EC2_METADATA_DISABLED", "").lower() != "false":
        session.get_component("credential_provider").remove("iam-role")
    config = require("botocore.config").Config(
        connect_timeout=settings.REMOTE_TIMEOUT,
        read_timeout=settings.REMOTE_TIMEOUT,
        retries={"total_max_attempts": 1},
        max_pool_connections=CONNECTIONS,
        response_checksum_validation="when_required",
        signature_version=None if session.get_credentials() else require("botocore").UNSIGNED,
    )
    return session.create_client("s3", os.environ.get("AWS_REGION") or None, config=config)


forget_with_process(_client.cache_clear)


class S3(Remote):
    def __init__(self, location: str) -> None:
        super().__init__(location)
        check_installed("botocore")
        self.lock = threading.Lock()
        self.bucket, _, self.key = location.partition("://")[2].partition("/")
        if not self.bucket or "@" in self.bucket:
            raise SourceError("Write s3://BUCKET/KEY, and put credentials in the environment.")

    def _below(self, key: str) -> str:
        return f"{self.key.rstrip('/')}/{key}".lstrip("/")

    @contextmanager
    def _asking(self) -> Iterator[Any]:
        from botocore import exceptions as aws

        try:
            with self.lock:
                client = _client()
            yield client
        except aws.ClientError as error:
            status = error.response["ResponseMetadata"]["HTTPStatusCode"]
            code = error.response.get("Error", {}).get("Code", "")
            headers = error.response["ResponseMetadata"].get("HTTPHeaders", {})
            raise self.complain(status, headers, f"({code}) {ADVICE}") from error
        except (aws.ConnectionError, aws.HTTPClientError, aws.IncompleteReadError) as error:
            raise TransientError(str(error)) from error
        except HTTPError as error:
            raise TransientError(str(error)) from error
        except (aws.BotoCoreError, ValueError) as error:
            raise Unavailable(f"{self.location} cannot be read: {error}") from error

    def fetch(self, key: str, span: str) -> Fetched | None:
        if not (name := self._below(key) if key else self.key):
            return None
        ranged = {"Range": f"bytes={span}"} if span else {}
        with self._asking() as client:
            try:
                answer = client.get_object(Bucket=self.bucket, Key=name, **ranged)
            except client.exceptions.ClientError as error:
                code = error.response.get("Error", {}).get("Code")
                if code == "InvalidRange":
                    return Fetched.of(b"", 0, {})
                if code in ("NoSuchKey", "404"):
                    return None
                raise
            data, headers = answer["Body"].read(), answer["ResponseMetadata"]["HTTPHeaders"]
            return Fetched.of(data, whole_size(headers) or len(data), headers)

    def folders(self, prefix: str) -> list[str]:
        return self._list(self._below(f"{prefix}/" if prefix else "")).folders

    def contents(self) -> PrefixContents:
        return self._list(self._below(""))

    def _list(self, start: str) -> PrefixContents:
        def listing() -> PrefixContents:
            found = PrefixContents({}, [])
            with self._asking() as client:
                pages = client.get_paginator("list_objects_v2").paginate(
                    Bucket=self.bucket, Prefix=start, Delimiter="/"
                )
                for page in pages:
                    for entry in page.get("CommonPrefixes", ()):
                        found.folders.append(entry["Prefix"][len(start) : -1])
                    for entry in page.get("Contents", ()):
                        stamp = Fetched.of(
                            b"", entry["Size"], {"etag": entry.get("ETag", "")}
                        ).stamp
                        found.stamps[entry["Key"][len(start) :]] = stamp
            return found

        return self.retrying(listing)

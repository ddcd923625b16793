"""Requests to an S3-compatible store. Each has a time limit, and is tried again for a while if the store is away."""

import math
import os
import time
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, BinaryIO, NamedTuple, TypeVar

from ..errors import InputError, RunError, missing_extra
from .addresses import Address

RETRY_SECONDS = 20.0
_SILENT_SECONDS = 20
_TRIES_WHILE_BUSY = 4  # however long each takes
_KEYS = "Give the keys in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or a profile in AWS_PROFILE."
_MAY_PASS = ("SlowDown", "RequestTimeout", "Throttling", "IncompleteBody", "BadDigest")
Result = TypeVar("Result")


class Entry(NamedTuple):
    st_size: int
    tag: str  # It changes with the object.
    st_mtime: float


class Denied(RunError):
    """The store answers, but refuses these credentials."""


@cache
def _connection(process: int, *settings: tuple[str, str]) -> tuple[Any, Any]:
    """A session and its client for one process. Neither survives a fork."""
    import boto3
    from botocore.config import Config

    session = boto3.Session(region_name=os.environ.get("AWS_REGION") or None)  # It reads only the older name.
    config = Config(
        connect_timeout=5,
        read_timeout=_SILENT_SECONDS,
        retries={"total_max_attempts": 1},
        # Many stores other than Amazon's refuse its newer checksums.
        request_checksum_calculation="when_required",
        response_checksum_validation="when_required",
    )
    return session, session.client("s3", config=config)


class Bucket:
    def __init__(self, name: str) -> None:
        self.name = name
        try:
            import boto3  # noqa: F401
        except ImportError:
            raise missing_extra(str(self), "an object store", "s3") from None

    def __str__(self) -> str:
        return f"s3://{self.name}"

    def _connected(self) -> tuple[Any, Any]:
        settings = sorted(each for each in os.environ.items() if each[0].startswith("AWS_"))
        return _connection(os.getpid(), *settings)

    def _ask(self, key: str, request: Callable[[Any], Result]) -> Result:
        """Call `request` with the client, with retries. A missing object is a FileNotFoundError."""
        from botocore import exceptions as errors
        from urllib3.exceptions import HTTPError

        where, pause, deadline, tries = f"{self}/{key}", 0.1, math.inf, 0
        while True:
            tries, least_tries = tries + 1, 2
            try:
                return request(self._connected()[1])
            except errors.ClientError as error:
                # The store's own words may repeat the key, so only its code is shown.
                cause = str(error.response["Error"].get("Code"))
                status = error.response["ResponseMetadata"].get("HTTPStatusCode", 500)
                if status < 500 and status != 429 and cause not in _MAY_PASS:
                    raise self._refusal(where, status, cause) from None
                least_tries = _TRIES_WHILE_BUSY
            except (errors.NoCredentialsError, errors.PartialCredentialsError):
                raise Denied(f"There are no keys for {where}", _KEYS) from None
            except errors.ParamValidationError:
                raise InputError(where, "this is not the address of a bucket or an object") from None
            except (
                errors.ConnectionError,
                errors.HTTPClientError,
                errors.IncompleteReadError,
                HTTPError,
            ) as error:
                cause = type(error).__name__
            except (errors.BotoCoreError, ValueError) as error:
                raise RunError(
                    f"The settings for {where} cannot be used ({type(error).__name__})",
                    "Check AWS_ENDPOINT_URL, AWS_PROFILE and the files in ~/.aws.",
                ) from None
            # The clock starts at the first failure, which may come at the end of a long upload.
            deadline = min(deadline, time.monotonic() + RETRY_SECONDS)
            if time.monotonic() > deadline and tries >= least_tries:
                endpoint = Address(self._connected()[1].meta.endpoint_url, "AWS_ENDPOINT_URL")
                raise RunError(
                    f"Cannot reach {where} at {endpoint} ({cause})",
                    "Check that the store is up. For one other than Amazon's, set AWS_ENDPOINT_URL.",
                )
            time.sleep(pause := min(2 * pause, 2))

    def _refusal(self, where: str, status: int, code: str) -> Exception:
        if code == "NoSuchBucket":
            return RunError(f"There is no bucket {self}", "Create it, or correct the address.")
        if status == 404:
            return FileNotFoundError(2, "there is no such object", where)
        if status == 412:
            return RunError(f"{where} changed while it was read", "Run the job again when it is complete.")
        if status in (401, 403):
            return Denied(f"The store refuses access to {where} ({code})", f"Check the rights. {_KEYS}")
        return RunError(
            f"The store refuses a request for {where} ({code})", "Check AWS_REGION and the address."
        )

    def entries(self, prefix: str, *, only_one: bool = False) -> Iterator[tuple[str, Entry]]:
        """The objects whose keys start with `prefix`. Any page may be empty, and still not be the last."""
        asked = {"Bucket": self.name, "Prefix": prefix, "MaxKeys": 1 if only_one else 1000}
        while True:
            page = self._ask(prefix, lambda client: client.list_objects_v2(**asked))
            for each in page.get("Contents", ()):
                yield each["Key"], Entry(each["Size"], each["ETag"], each["LastModified"].timestamp())
            if (only_one and page.get("Contents")) or not page.get("IsTruncated"):
                return
            if page.get("NextContinuationToken") in (None, asked.get("ContinuationToken")):
                raise RunError(f"The store breaks off its list of {self}/{prefix}", "Run the job again.")
            asked.update(ContinuationToken=page["NextContinuationToken"], MaxKeys=1000)

    def entry(self, key: str) -> Entry | None:
        try:
            head = self._ask(key, lambda client: client.head_object(Bucket=self.name, Key=key))
        except FileNotFoundError:
            return None
        return Entry(head["ContentLength"], head["ETag"], head["LastModified"].timestamp())

    def get(self, key: str, start: int, stop: int, tag: str | None = None) -> bytes:
        """A range of an object's bytes, or fewer if it ends sooner.

        With a `tag`, the object must still have that tag.
        """
        asked = {"Range": f"bytes={start}-{stop - 1}"} | ({"IfMatch": tag} if tag else {})

        def fetch(client: Any) -> bytes:
            try:
                return bytes(client.get_object(Bucket=self.name, Key=key, **asked)["Body"].read())
            except client.exceptions.ClientError as error:
                if error.response["Error"].get("Code") == "InvalidRange":
                    return b""
                raise

        return self._ask(key, fetch)

    def put(self, key: str, data: bytes) -> None:
        """Write an object, which appears whole or not at all."""
        self._ask(key, lambda client: client.put_object(Bucket=self.name, Key=key, Body=data))

    def upload(self, key: str, file: BinaryIO) -> None:
        """Write an object from a file of any size, and close the file."""

        def send(client: Any) -> None:
            # The library closes what it is given, so each try gets a file of its own.
            with open(os.dup(file.fileno()), "rb") as duplicate:
                duplicate.seek(0)
                client.upload_fileobj(duplicate, self.name, key)

        with file:
            self._ask(key, send)

    def delete(self, key: str) -> None:
        self._ask(key, lambda client: client.delete_object(Bucket=self.name, Key=key))

    def for_delta(self) -> dict[str, str]:
        """The same store and keys, as the library for Delta tables takes them."""
        session, client = self._connected()
        keys, endpoint = session.get_credentials().get_frozen_credentials(), client.meta.endpoint_url
        options = {
            "AWS_ACCESS_KEY_ID": keys.access_key,
            "AWS_SECRET_ACCESS_KEY": keys.secret_key,
            "AWS_SESSION_TOKEN": keys.token,
            "AWS_REGION": session.region_name or "us-east-1",
            "AWS_ENDPOINT_URL": None if endpoint.endswith(".amazonaws.com") else endpoint,
            "AWS_ALLOW_HTTP": "true" if endpoint.startswith("http:") else None,
        }
        return {name: value for name, value in options.items() if value}

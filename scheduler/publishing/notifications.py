"""Posts a run's outcome to the job's webhooks. Their addresses are secrets, so no message holds any part of one."""

import base64
import contextlib
import json
import socket
import ssl
import time
from collections.abc import Iterator, Sequence
from functools import partial
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.error import HTTPError, URLError
from urllib.parse import unquote, urlsplit
from urllib.request import HTTPRedirectHandler, Request, build_opener

from ...worker.errors import InputError
from ..jobs.publish import Webhook
from ..jobs.time_limit import within
from ..jobs.toml_files import checked, read_toml
from .outcome import Outcome

SECONDS_PER_TRY = 5.0
PAUSES = (0.0, 1.0, 2.0)  # before each try
_CAUSES = {
    TimeoutError: "it does not answer",
    socket.gaierror: "its host is not known",
    ssl.SSLError: "its TLS certificate or handshake is not accepted",
    ConnectionRefusedError: "it refuses the connection",
}


class _NoRedirects(HTTPRedirectHandler):
    """A redirect would turn the POST into a GET, which seems to succeed and delivers nothing."""

    def redirect_request(self, *_: object) -> None:
        return None


def webhooks_in(job_file: Path) -> list[Webhook]:
    """The sound webhooks of a job file. They are read apart from the rest, so that a fault there can be posted."""
    sections, webhooks = list[Any](), []
    with contextlib.suppress(InputError):
        given = read_toml(job_file).get("notify", [])
        sections = given if isinstance(given, list) else [given]
    for section in sections:
        with contextlib.suppress(InputError):
            webhooks.append(checked(Webhook, section, str))
    return webhooks


def _post(url: str, body: bytes) -> None:
    parts, headers = urlsplit(url), {"Content-Type": "application/json", "User-Agent": "fleetrel"}
    login, _, host = parts.netloc.rpartition("@")
    if login:
        headers["Authorization"] = f"Basic {base64.b64encode(unquote(login).encode()).decode()}"
    request = Request(parts._replace(netloc=host).geturl(), body, headers)
    build_opener(_NoRedirects).open(request, timeout=SECONDS_PER_TRY).close()


def _deliver(url: str, body: bytes) -> str | None:
    """Post with a few tries. Returns why it failed, if it did."""
    cause = None
    for pause in PAUSES:
        time.sleep(pause)
        try:
            within(SECONDS_PER_TRY, partial(_post, url, body))
        except HTTPError as error:
            error.close()
            cause = f"it answers with HTTP status {error.code}"
            if error.code < 500 and error.code not in (408, 429):
                break
        except (OSError, HTTPException, ValueError) as error:
            reason = error.reason if isinstance(error, URLError) else error
            known = (words for kind, words in _CAUSES.items() if isinstance(reason, kind))
            cause = next(known, f"the connection fails ({type(reason).__name__})")
        else:
            return None
    return cause


def notify(webhooks: Sequence[Webhook], outcome: Outcome) -> Iterator[str]:
    """Post to each webhook that wants this outcome, and yield a warning for each that could not be reached."""
    # A run can have alerts and still fail, in a copy or in its report.
    kinds = {outcome.kind, *(["alert"] if outcome.alerts else [])}
    for number, webhook in enumerate(webhooks, 1):
        if kinds & set(webhook.on):
            cause = _deliver(webhook.url.get_secret_value(), json.dumps(outcome.payload()).encode())
            if cause:
                yield f"The notification to notify[{number}] was not delivered: {cause}."

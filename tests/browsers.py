"""A real browser for the report's and the viewer's tests, and for the viewer's benchmark."""

import contextlib

from playwright.sync_api import sync_playwright
from support import program

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@contextlib.contextmanager
def watched_page(may_ask, **options):
    """At the end it must have raised no error, and made only the requests that `may_ask` allows."""
    path, troubles = program("chromium", "chromium-browser", "google-chrome"), []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=path, args=QUIET).new_page(**options)
        page.on("console", lambda message: troubles.append(message.text))
        page.on("pageerror", troubles.append)
        page.on("dialog", troubles.append)
        page.on("request", lambda request: may_ask(request) or troubles.append(request.url))
        yield page
    assert troubles == []


def viewer_page():
    return watched_page(lambda request: request.url.startswith(("data:", "http://127.0.0.1:")))

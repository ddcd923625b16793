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


def plots(page):
    """The kinds on a page that is whole: each is drawn, nothing sticks out, and no null shows as a word."""
    page.wait_for_load_state()
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    assert not {"nan", "nan%", "None", "<NA>", "NaT", "inf"} & set(page.locator("main").inner_text().split())
    return page.evaluate("[...document.images].map(image => image.dataset.kind)")


def follow(page, name, role="link"):
    with page.expect_navigation():
        page.get_by_role(role, name=name, exact=True).first.click()
    return plots(page)


def listed(page, column):
    return page.locator(f"#listing tbody td:nth-child({column})").all_text_contents()

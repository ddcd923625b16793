"""The web application: its addresses, what it refuses, and serving it."""

import contextlib
import logging
import os
import socket
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import flask
import pyarrow as pa
from waitress.server import create_server
from werkzeug.exceptions import HTTPException

from ....worker.errors import InputError, RunError
from ....worker.runtime import cores
from ...presentation.page_parts import Listing, PageRequest, PageSection, Subject, ViewerPage
from ...presentation.paging import ListQuery
from ...presentation.run_view import RunView
from ...store.held import held_night
from ..sections import SUBJECTS, subject_section
from . import run_pages
from .listing import selection
from .page_context import PAGES, PageContext, address, render
from .run_cache import RunCache

_Page = Callable[[PageContext], str | flask.Response]

LOOPBACK = "127.0.0.1"
# Any port will do, so that a tunnel works. Another name may be a web page's own, made to point here.
_HOSTS = LOOPBACK, "localhost"
_FOLLOW_SECONDS = 10
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
    "form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


def _jobs(cache: RunCache) -> str:
    """The page that lists the store's jobs. Those that were held come first, and then those with alerts."""
    jobs, unread = [], []
    for name in cache.jobs():
        try:
            jobs.append((name, cache.job(name).read(None, ["runs", "alerts"]), held_night(cache.job(name))))
        except InputError as error:
            unread.append(str(error))
    jobs.sort(key=lambda job: (job[2] is None, job[1]["alerts"].empty))
    return render("jobs", title="Jobs", jobs=jobs, unread=unread, address=address)


def _refusal(status: int, *lines: str) -> tuple[str, int]:
    return render("refusal", title="This cannot be shown", lines=lines), status


def _check_host() -> tuple[str, int] | None:
    if flask.request.headers.get("Host", "").lower().partition(":")[0] in _HOSTS:
        return None
    return _refusal(403, f"The viewer answers only as {' or '.join(_HOSTS)}.")


def _with_headers(response: flask.Response) -> flask.Response:
    response.headers.update(_HEADERS)
    return response


def _subject_page(subject: Subject, context: PageContext) -> str | flask.Response:
    name = context.request.known(subject, context.request.name)
    return context.show(subject_section(context.view, subject, name))


def _analysis_page(page: ViewerPage, context: PageContext) -> str | flask.Response:
    return context.show(page.content(context.request))


def _pages() -> dict[str, _Page]:
    of_every_run = (
        run_pages.attention,
        run_pages.table,
        run_pages.tables,
        run_pages.runs,
        run_pages.search,
    )
    return {
        **{page.__name__: page for page in of_every_run},
        "download": run_pages.table,
        **{subject.key: partial(_subject_page, subject) for subject in SUBJECTS},
        **{page.name: partial(_analysis_page, page) for page in PAGES},
    }


def application(cache: RunCache) -> flask.Flask:
    app = flask.Flask(__name__, static_folder=None)
    app.before_request(_check_host)
    app.after_request(_with_headers)

    def visited(page: _Page) -> Callable[[], str | flask.Response]:
        def answer() -> str | flask.Response:
            if page is run_pages.attention and not flask.request.args.get("job") and not cache.usual_job():
                return _jobs(cache)
            with contextlib.suppress(FileNotFoundError):  # A run was published or pruned at this very moment.
                return page(PageContext(cache))
            return page(PageContext(cache))

        return answer

    for name, page in _pages().items():
        app.add_url_rule("/" if page is run_pages.attention else f"/{name}", name, visited(page))
    app.add_url_rule("/jobs", "jobs", lambda: _jobs(cache))
    app.register_error_handler(InputError, lambda error: _refusal(404, *str(error).splitlines()))
    app.register_error_handler(OSError, lambda error: _refusal(503, f"The store cannot be read: {error}"))
    app.register_error_handler(HTTPException, lambda error: _refusal(error.code, error.description))
    return app


def _prepare(cache: RunCache) -> None:
    """Work out the latest run's first page, and read the columns by which its rows are found and named.

    A damaged table is left for the pages that need it to report.
    """
    if view := cache.usual_run():
        with contextlib.suppress(InputError):
            view.kept(run_pages.first_page_parts)
            for file in view.tables.files.values():
                for name in file.texts if "population" in file.names else ():
                    file.column(name)
            view.kept(_first_subjects)
            view.kept(_read_lists)


def _read_lists(view: RunView) -> None:
    """Read the columns that the menu's lists show, since a filter's words may stand in any of them."""
    for page in PAGES:
        if page.menu_table and view.size(page.menu_table):
            content = page.content(PageRequest(view, {}, [], ListQuery()))
            if isinstance(content, Listing):
                selection(content, ListQuery("0"))


def _first_subjects(view: RunView) -> list[PageSection]:
    """Making one page of each kind opens all that such pages need, such as the tables of earlier runs."""
    return [subject_section(view, subject, name) for subject in SUBJECTS for name in subject.names(view)[:1]]


def _follow(cache: RunCache) -> None:
    """Prepare each new run before anybody asks for it. An error is ignored here, and shown to whoever does ask."""
    while True:
        time.sleep(_FOLLOW_SECONDS)
        with contextlib.suppress(InputError, OSError):
            _prepare(cache)


def serve(store: Path, job: str | None, port: int, announce: Callable[[str], None]) -> None:
    """Serve the store until interrupted. The address is announced once the first page is ready."""
    cache = RunCache(store, job)
    pa.set_cpu_count(cores())
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause = f"Cannot listen on port {port}: {os.strerror(error.errno or 0)}"
        raise RunError(cause, "Choose another with --port, or --port 0 for any that is free.") from None
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # It tells of every request that has to wait.
    with listener, contextlib.suppress(KeyboardInterrupt):
        _prepare(cache)
        threading.Thread(target=_follow, args=(cache,), daemon=True).start()
        server = create_server(application(cache), sockets=[listener], max_request_body_size=1024)
        announce(f"http://{LOOPBACK}:{listener.getsockname()[1]}/")
        server.run()

"""The commands about Celery workers."""

import sys
from typing import TYPE_CHECKING

import click

from ...worker.errors import InputError
from ...worker.runtime import cores
from ...worker.storage.allowed_roots import AllowedRoots
from ...worker.storage.objects import StoragePath
from . import options
from .console import log_to_stderr
from .output import output_options, print_lines

if TYPE_CHECKING:
    from ...worker.serving.broker import Broker


def _broker(url: str | None) -> "Broker":
    from ..execution.connection import broker_at

    if not url:
        raise InputError(
            "option --broker",
            "this is required",
            "Give it, or set FLEETREL_BROKER, for example to redis://localhost:6379/0",
        )
    return broker_at(url)


@click.command()
@options.broker
@options.exchange
@options.allow
@click.option(
    "--concurrency", type=click.IntRange(1, 1024), metavar="N", help="Processes.  [default: one per core]"
)
@options.logs
def worker(
    broker: str | None,
    wait: float,
    exchange: StoragePath | None,
    allow: list[StoragePath],
    concurrency: int | None,
) -> None:
    """Start a Celery worker."""
    from ...worker.serving.app import serve
    from ..execution.connection import connect

    address = _broker(broker)
    log_to_stderr(hide=address.hide, quiet=output_options().quiet, as_json=output_options().as_json)
    connect(address, wait).close()
    sys.exit(serve(address, concurrency or cores(), AllowedRoots.of_worker(exchange, allow)))


@click.command()
@click.option("--broker", metavar="URL", envvar="FLEETREL_BROKER", show_envvar=True, help="Redis.")
@click.option(
    "--local", is_flag=True, help="Count only the workers on this host, as a container's probe must."
)
@click.option(
    "--liveness", is_flag=True, help="Exit with 0 while Redis is down or full, which no restart would mend."
)
def health(broker: str | None, local: bool, liveness: bool) -> None:
    """List the live workers. Exit with 1 if none can take this version's work."""
    from ..execution.connection import health

    print_lines(health(_broker(broker), local=local, liveness=liveness))

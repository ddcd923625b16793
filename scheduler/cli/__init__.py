"""The `fleetrel` command. Each command parses, calls one function and prints. Libraries load only when needed."""

import atexit
import contextlib
import io
import os
import signal
import sys

import click

from ...worker.errors import HeldError, InputError, RunError, printable
from ...worker.runtime import SINGLE_THREADED, build
from . import results, running, workers
from .console import log_line
from .memory_cap import OUT_OF_MEMORY, is_out_of_memory, supervise_if_capped
from .stopping import end_soon_after_a_signal

_COMMANDS = [
    running.run,
    running.fit,
    running.sweep,
    running.sil,
    running.import_tree,
    running.check,
    running.init,
    running.example,
    workers.worker,
    workers.health,
    results.runs,
    results.show,
    results.export,
    results.publish,
    results.report,
    results.view,
    results.plot,
]
_INTERRUPTED = "Interrupted. The same command resumes from the finished batches."
_OWN_PROCESS = object()  # the context's `obj` where the command is a program, and not a call within another


def _fail(ctx: click.Context, status: int, text: str) -> int:
    """Say why the command ends, unless that has been said, and give its exit status."""
    if "exit" not in ctx.meta:
        ctx.meta["exit"] = status
        as_json = ctx.meta.get("log_format") == "json"
        click.echo(log_line("error", text, as_json=as_json, exit=status), err=True)
    return int(ctx.meta["exit"])


def _forced_exit_status(ctx: click.Context) -> int:
    """0 for a server, which a signal ends as a rule. Any other command says that it was interrupted."""
    return 0 if ctx.invoked_subcommand in ("worker", "view") else _fail(ctx, 1, _INTERRUPTED)


def _conclude(ctx: click.Context, status: int, error: str) -> None:
    if "ending" in ctx.meta:  # Only the commands that run a job have one.
        ctx.meta["ending"].conclude(status, error)


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> None:
        """Turn each way of stopping short into its message and its exit status."""
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.default_int_handler)
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        # Arrow's own allocator reserves a gigabyte of addresses, which a memory cap would refuse.
        os.environ.update(SINGLE_THREADED | {"ARROW_DEFAULT_MEMORY_POOL": "system"} | dict(os.environ))
        if ctx.obj is _OWN_PROCESS:
            end_soon_after_a_signal(lambda: _forced_exit_status(ctx))
        try:
            super().invoke(ctx)
        except InputError as error:
            status, text = 2, str(error)
        except RunError as error:
            status, text = 4 if isinstance(error, HeldError) else 1, str(error)
        except KeyboardInterrupt:
            status, text = 1, _INTERRUPTED
        except BrokenPipeError:
            _conclude(ctx, 1, "Its standard output was closed.")
            raise
        except OSError as error:
            status, text = 1, printable(f"{error.filename or 'Cannot go on'}: {error.strerror or error}.")
        except Exception as error:
            if not is_out_of_memory(error):
                _conclude(ctx, 1, f"It met an error in fleetrel itself ({type(error).__name__}).")
                raise
            status, text = 1, OUT_OF_MEMORY
        else:
            status, text = ctx.meta["ending"].status if "ending" in ctx.meta else 0, ""
        is_in_closing_line = "ending" in ctx.meta and ctx.meta["ending"].as_json
        if text and not is_in_closing_line:
            status = _fail(ctx, status, text)
        _conclude(ctx, status, text)
        ctx.meta.setdefault("exit", status)  # A signal that comes now changes nothing.
        if status:
            raise click.exceptions.Exit(status)


def _version(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        click.echo(f"fleetrel {build()}")
        ctx.exit()


@click.group(
    cls=_Commands,
    commands=_COMMANDS,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_version,
    help="Show the version and exit.",
)
def main() -> None:
    """Failure rates, life models and inspection intervals for a whole fleet at once.

    To begin: fleetrel example demo && fleetrel run demo/nightly.toml --report

    Exit status: 0 published, 1 could not finish, 2 bad input, 3 alert (with --fail-on-alert), 4 held.
    """


def script() -> None:
    """Run `main` as a program. It skips the interpreter's teardown, which would cost a tenth of a small run."""
    supervise_if_capped()
    status = 1

    @atexit.register  # The first to be registered runs last.
    def leave() -> None:
        with contextlib.suppress(OSError, ValueError, AttributeError):  # Python's own ending then reports it.
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(status)

    try:
        main(obj=_OWN_PROCESS)
    except SystemExit as ending:
        status = ending.code if isinstance(ending.code, int) else int(ending.code is not None)
        raise

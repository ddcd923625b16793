"""A connection to PostgreSQL that never waits for a server that has stopped answering."""

import contextlib
import os
import socket
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ..errors import InputError, RunError, missing_extra
from .addresses import Address

if TYPE_CHECKING:
    from psycopg import Connection

CONNECT_SECONDS = 20
WATCH_SECONDS = 30.0
LOCK_SECONDS = 60.0
NAME_BYTES = 63
_DEFAULTS = {"client_encoding": "UTF8", "fallback_application_name": "fleetrel", "tcp_user_timeout": 60_000}
_CONNECTION_ENDED = ("08", "57P")  # the server's codes for that
_TIME_LIMIT = (
    "If that is its statement_timeout, have it raised for this user, "
    "or give the address the option options=-c%20statement_timeout%3D0 after a ? or an &."
)
_KEEPALIVES = {"keepalives_idle": 30, "keepalives_interval": 10, "keepalives_count": 3}


def is_postgres(address: Address) -> bool:
    """Whether an address is PostgreSQL's. SQLAlchemy's form with a driver, postgresql+psycopg2, counts too."""
    return address.scheme.partition("+")[0] in ("postgresql", "postgres")


def settings(address: Address) -> dict[str, Any]:
    """The address as the library takes it. An InputError if it cannot."""
    try:
        import psycopg
    except ImportError:
        raise missing_extra(str(address), "PostgreSQL", "postgres") from None
    user = f"{address.user.replace('@', '%40')}@" if address.user else ""
    try:
        given = psycopg.conninfo.conninfo_to_dict(f"postgresql://{user}{address.where}?{address.options}")
    except (psycopg.Error, UnicodeError):  # Its words would repeat the options, and any password in them.
        remedy = "Write it as postgresql://USER@HOST:PORT/DATABASE, with only options that libpq knows."
        raise InputError(str(address), "this address cannot be understood", remedy) from None
    password = {"password": address.password} if address.password else {}
    return {"connect_timeout": CONNECT_SECONDS, **_DEFAULTS, **_KEEPALIVES, **given, **password}


def said(address: Address, error: Exception) -> str:
    """The first line of what the server or the library said."""
    return " ".join(address.hide(str(error)).strip().partition("\n")[0].split()).rstrip(".")


@contextlib.contextmanager
def connected(address: Address) -> Iterator["Connection[Any]"]:
    """One transaction, which is committed unless an error ends it. Trouble with the server is a RunError."""
    given = settings(address)
    import psycopg

    try:
        connection = psycopg.connect(**given)
    except psycopg.Error as error:
        remedy = "Check the address, and that the server is up. Give the password in PGPASSWORD or ~/.pgpass."
        raise RunError(f"Cannot connect to {address}: {said(address, error)}", remedy) from None
    try:
        with contextlib.closing(connection), _watched(connection.fileno(), given):
            # Under a stricter default, a transaction would not see what was committed while it waited for a lock.
            connection.isolation_level = psycopg.IsolationLevel.READ_COMMITTED
            connection.execute("SELECT set_config('lock_timeout', %s, true)", [f"{LOCK_SECONDS}s"])
            yield connection
            connection.commit()
    except psycopg.errors.LockNotAvailable:
        raise RunError(
            f"Another session has held a lock in {address} for over {LOCK_SECONDS:g} s",
            "End its transaction: the view pg_stat_activity shows it.",
        ) from None
    except psycopg.OperationalError as error:
        if not error.sqlstate or error.sqlstate.startswith(_CONNECTION_ENDED):
            raise RunError(
                f"Lost {address}: {said(address, error)}", "Check that the server is up."
            ) from None
        remedy = _TIME_LIMIT if isinstance(error, psycopg.errors.QueryCanceled) else ""
        raise RunError(f"{address} refuses to go on: {said(address, error)}", remedy) from None


@contextlib.contextmanager
def _watched(descriptor: int, given: dict[str, Any]) -> Iterator[None]:
    """Watch a long query, which may rightly take hours.

    If the server does not even greet a second connection, end it.
    """
    import psycopg

    over, line = threading.Event(), socket.socket(fileno=os.dup(descriptor))

    def watch() -> None:
        while not over.wait(WATCH_SECONDS):
            try:
                psycopg.connect(**given).close()
            except psycopg.errors.ConnectionTimeout:
                with contextlib.suppress(OSError):
                    line.shutdown(socket.SHUT_RDWR)
            except psycopg.Error:  # A refusal, such as for too many connections, is a sign of life.
                pass

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        over.set()
        line.close()

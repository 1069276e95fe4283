"""Ctrl-C during a query.

Python handles a signal only between its own steps, and DuckDB may not return to it for the length
of a query. So a thread that the signal wakes tells DuckDB to stop.
"""

import atexit
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

import duckdb

_running: set[duckdb.DuckDBPyConnection] = set()


@contextmanager
def interruptible(connection: duckdb.DuckDBPyConnection) -> Iterator[None]:
    """Let Ctrl-C end this connection's query at once, with `KeyboardInterrupt`."""
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return
    earlier = signal.set_wakeup_fd(_doorbell().fileno())
    _running.add(connection)
    try:
        yield
    except (RuntimeError, duckdb.InterruptException) as error:
        if isinstance(error, duckdb.InterruptException) or str(error) == "Query interrupted":
            raise KeyboardInterrupt from None
        raise
    finally:
        _running.discard(connection)
        signal.set_wakeup_fd(earlier)


@cache
def _doorbell() -> socket.socket:
    """Start the watching thread, and return the socket to which signals are to be written."""
    ear, bell = socket.socketpair()
    bell.setblocking(False)
    atexit.register(bell.close)

    def watch() -> None:
        with ear:
            while numbers := ear.recv(64):
                for connection in _running.copy() if signal.SIGINT in numbers else ():
                    with suppress(duckdb.Error):
                        connection.interrupt()

    threading.Thread(target=watch, daemon=True).start()
    return bell

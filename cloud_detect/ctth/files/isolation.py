"""Keep another library off the network and off standard error, while it reads for us."""

import contextlib
import functools
import io
import logging.handlers
import sys
import threading
import warnings
from collections.abc import Iterator
from typing import Any

_NETWORK_EVENTS = ("socket.connect", "socket.getaddrinfo", "socket.gethostbyname", "socket.sendto")
_is_offline = threading.Event()


@contextlib.contextmanager
def offline() -> Iterator[None]:
    """Make Python's sockets fail. satpy's own switch does not cover the readers that fetch orbits or tables."""
    _add_audit_hook()
    _is_offline.set()
    try:
        yield
    finally:
        _is_offline.clear()


@functools.cache
def _add_audit_hook() -> None:
    """Install the hook that refuses sockets.

    A hook cannot be taken away, so there is one, which is switched on and off.
    """

    def refuse_network(event: str, arguments: tuple[Any, ...]) -> None:
        if event in _NETWORK_EVENTS and _is_offline.is_set():
            raise PermissionError("it tried to download something, and cloud-detect stays off the network")

    sys.addaudithook(refuse_network)


@contextlib.contextmanager
def quiet() -> Iterator[list[logging.LogRecord]]:
    """Yield a list that gets what is logged as a warning or worse. Python's warnings and prints are dropped."""
    collector = logging.handlers.BufferingHandler(capacity=sys.maxsize)
    collector.setLevel(logging.WARNING)
    logging.root.addHandler(collector)
    try:
        with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
            warnings.simplefilter("ignore")
            yield collector.buffer
    finally:
        logging.root.removeHandler(collector)


def one_line(text: str) -> str:
    printable = "".join(character if character.isprintable() else " " for character in text[:1000])
    return " ".join(printable.split())[:300]

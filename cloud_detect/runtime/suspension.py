"""Keep time limits fair to a job that Ctrl-Z, a scheduler or a debugger suspends. The system's clocks run on."""

import contextlib
import signal
from collections.abc import Callable, Iterator

#: Seconds. A suspension adds at most this to the time that is counted.
_STEP = 0.05


def wait_until(is_done: Callable[[float], bool], seconds: float, is_paused: Callable[[], bool] = lambda: False) -> bool:
    """Return whether something is done within ``seconds``, of those in which we run and it is not paused.

    ``is_done`` may wait for as many seconds as it is given. It is the steps that are counted, so one that spans a
    suspension counts no more than any other.
    """
    step = min(_STEP, seconds)
    while not is_done(step):
        if not is_paused():
            seconds -= step
        if seconds <= 0:
            return False
    return True


@contextlib.contextmanager
def noting_resumptions() -> Iterator[list[int]]:
    """Yield a list that grows when this process goes on after a suspension. Only the main thread is told."""
    resumptions: list[int] = []
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(ValueError):
            previous_handler = signal.signal(signal.SIGCONT, lambda number, _: resumptions.append(number))
            stack.callback(signal.signal, signal.SIGCONT, previous_handler)
        yield resumptions

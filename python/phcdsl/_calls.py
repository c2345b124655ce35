"""Calls into the library, with its notes, warnings and progress, and with Ctrl-C."""

from __future__ import annotations

import logging
import sys
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from ._errors import Interrupted, PhcdslWarning
from ._native import Observer

T = TypeVar("T")

POLL_SECONDS = 0.1

logger = logging.getLogger("phcdsl")
if logger.level == logging.NOTSET:
    logger.setLevel(logging.INFO)


def note(text: str) -> None:
    """Notes say how the data were read, so they are shown even if logging is not set up."""
    if logger.hasHandlers():
        logger.info("%s", text)
    elif logger.isEnabledFor(logging.INFO):
        print(f"note: {text}", file=sys.stderr)


def warn(text: str, category: type[Warning] = PhcdslWarning) -> None:
    """Warns at the line of the user's code that called this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, category, stacklevel=level)


class _Relay:
    """Passes on what the observer has collected."""

    def __init__(self, observer: Observer, progress: bool | None) -> None:
        self.observer, self.relayed = observer, 0
        self.is_shown = _is_watched() if progress is None else progress
        self.bar: Any = None
        self.stage = 0

    def remarks(self) -> None:
        for kind, text in self.observer.remarks(self.relayed):
            self.relayed += 1
            if self.bar is not None:
                self.bar.clear()
            (warn if kind == "warning" else note)(text)

    def progress(self) -> None:
        stage = self.observer.stage()
        if stage is None or not self.is_shown:
            return self.close()
        number, unit, done, total = stage
        if number != self.stage:
            from tqdm import tqdm

            self.close()
            self.stage = number
            self.bar = tqdm(total=total, initial=done, unit=f" {unit}", leave=False)
        self.bar.update(done - self.bar.n)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
            self.bar = None


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def call(work: Callable[[Observer], T], progress: bool | None = False) -> T:
    """Does the work on another thread, so that this one can answer Ctrl-C and draw the bar."""
    observer = Observer()
    result: Future[T] = Future()

    def run() -> None:
        try:
            result.set_result(work(observer))
        except BaseException as error:  # noqa: BLE001
            result.set_exception(error)

    relay = _Relay(observer, progress)
    threading.Thread(target=run, name="phcdsl", daemon=True).start()
    try:
        while not wait([result], POLL_SECONDS).done:
            relay.remarks()
            relay.progress()
    except BaseException as cause:
        # The chains save their state before they end. A second Ctrl-C does not wait for that.
        observer.cancel()
        while not wait([result], POLL_SECONDS).done:
            pass
        ending = result.exception()
        if isinstance(cause, KeyboardInterrupt) and isinstance(ending, Interrupted):
            raise ending from None
        raise
    finally:
        relay.close()
    relay.remarks()
    error = result.exception()
    if error is not None:
        # The working thread's frames would only stand between the user's line and the message.
        raise error.with_traceback(None)
    return result.result()

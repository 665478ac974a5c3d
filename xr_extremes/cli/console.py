"""All that the command says: progress, warnings, the closing line and errors."""

import logging
import re
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from xr_extremes.cli.advice import with_flags
from xr_extremes.cli.options import Step

# These speak to programmers, of the libraries underneath.
_NOT_FOR_USERS = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ResourceWarning)
# Progress is held back for so long, so that a quick failure is its one line alone.
_HELD_SECONDS = 2


def _write(stream: TextIO | None, text: str) -> None:
    """One line. Names from files may hold line breaks, or codes that a terminal would obey."""
    if stream is not None:
        line = re.sub(r"\s*[\x00-\x1f\x7f-\x9f\u2028\u2029]+\s*", " ", text).strip()
        encoding = stream.encoding or "utf-8"
        print(line.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


class Console:
    """Writes the lines, and remembers the warnings and the step that the work is at."""

    def __init__(self) -> None:
        self.quiet = False
        self.step = Step.COMMAND
        # In the library's words, by which a report knows those that it has already.
        self.warnings: list[str] = []
        self._held: list[str] = []
        self._lock = threading.RLock()  # dask warns from its threads

    @property
    def shows_bars(self) -> bool:
        """Whether somebody is watching."""
        return not self.quiet and sys.stderr is not None and sys.stderr.isatty()

    def progress(self, text: str) -> None:
        """Say what is being done."""
        if not self.quiet:
            with self._lock:
                self._held.append(text)
            timer = threading.Timer(_HELD_SECONDS, self._show_progress)
            timer.daemon = True
            timer.start()

    def _show_progress(self) -> None:
        with self._lock, suppress(OSError):  # a closed pipe need not stop the work
            while self._held:
                _write(sys.stderr, self._held.pop(0))

    def drop_progress(self) -> None:
        """Forget what is still held back."""
        with self._lock:
            self._held.clear()

    def result(self, text: str) -> None:
        """Say what was made."""
        self._show_progress()
        if not self.quiet:
            _write(sys.stdout, text)

    def error(self, text: str) -> None:
        """Say why the work ended."""
        _write(sys.stderr, f"error: {with_flags(text, self.step)}")

    def warning(self, text: str, step: Step | None = None) -> None:
        """Show each line of a warning, unless it has been shown."""
        with self._lock:
            self._show_progress()
            for line in text.splitlines():
                if line.strip() and line not in self.warnings:
                    self.warnings.append(line)
                    _write(sys.stderr, f"warning: {with_flags(line, step or self.step)}")

    @contextmanager
    def showing_warnings(self) -> Iterator[None]:
        """Turn Python's warnings, and those that libraries log, into plain lines."""
        from xr_extremes.warning import ExtremesWarning, RoundingWarning

        def show(message: Warning | str, category: type[Warning], *where: object) -> None:
            text = str(message)
            if not issubclass(category, ExtremesWarning):
                text = " ".join(text.split())  # only ours hold one warning a line
            # At any step, the `resolution` of such a warning is that of the values.
            self.warning(text, Step.FIT if issubclass(category, RoundingWarning) else None)

        handler = _Logged(self)
        logging.getLogger().addHandler(handler)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", ExtremesWarning)
                for category in _NOT_FOR_USERS:
                    warnings.simplefilter("ignore", category)
                warnings.showwarning = show  # type: ignore[assignment]
                yield
        finally:
            logging.getLogger().removeHandler(handler)


class _Logged(logging.Handler):
    """Without a handler, Python prints what a library logs with its traceback."""

    def __init__(self, console: Console) -> None:
        super().__init__(logging.WARNING)
        self._console = console

    def emit(self, record: logging.LogRecord) -> None:
        # Of a damaged file this logs that it has no index, before the error that says why.
        if record.name != "cfgrib.messages":
            self._console.warning(" ".join(record.getMessage().split()))

"""Run the command, and turn every failure into one line and an exit status."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress

from xr_extremes.cli.console import Console
from xr_extremes.cli.options import PROGRAM
from xr_extremes.cli.parser import UsageError, parse

FAILED, BAD_USAGE = 1, 2
# As a shell reports the signals SIGINT and SIGPIPE.
INTERRUPTED, PIPE_CLOSED = 130, 141


def _run(words: list[str], console: Console, import_library: Callable[[], None]) -> None:
    if "--version" in words:
        from importlib.metadata import version

        console.result(f"{PROGRAM} {version('xr_extremes')}")
        return
    try:
        job = parse(words)
    except SystemExit:  # after the help
        return
    console.quiet = "--quiet" in job.given
    import_library()
    from xr_extremes.cli.commands import run

    with console.showing_warnings():
        run(job, console)


def _explained(error: BaseException) -> tuple[str, int]:
    """The line for a failure, and its exit status."""
    if isinstance(error, KeyboardInterrupt):
        return "Interrupted. No file is left half written.", INTERRUPTED
    if isinstance(error, BrokenPipeError):
        return "The pipe that took the messages was closed.", PIPE_CLOSED
    if isinstance(error, MemoryError):
        return "Out of memory. Take a smaller area, or a coarser --interpolate.", FAILED
    if isinstance(error, ValueError | TypeError | OSError | ImportError) and str(error):
        return str(error), BAD_USAGE if isinstance(error, UsageError) else FAILED
    # Each reader has errors of its own for values that it cannot decode.
    cause = f"{type(error).__name__}: {error}"
    return f"{cause}. An input file may be damaged; --debug shows where this arose.", FAILED


def _abandon_closed_pipes() -> None:
    """Python flushes both streams as it exits, and would complain of a closed one again."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def main(
    words: Sequence[str] | None = None, *, import_library: Callable[[], None] = lambda: None
) -> int:
    """Run the command on `words`, by default those of the command line; give its exit status."""
    words, console = list(sys.argv[1:] if words is None else words), Console()
    try:
        _run(words, console, import_library)
    except (Exception, KeyboardInterrupt) as error:
        console.drop_progress()
        if "--debug" in words:
            raise
        line, status = _explained(error)
        with suppress(OSError):
            console.error(line)
        _abandon_closed_pipes()
        return status
    return 0

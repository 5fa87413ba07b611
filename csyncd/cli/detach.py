"""`up -d`: go on in the background, once there is nothing left that could fail at start-up."""

import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path

import typer

from csyncd.cli.output import EXIT_BAD_INPUT


def detach() -> Callable[[Path], None]:
    """Fork. The parent exits when the child fails, or calls the result with a file for its log.

    Call it before any thread exists, and so before numpy is imported.
    """
    hears, tells = os.pipe()
    if child := os.fork():
        os.close(tells)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: os.kill(child, signal.SIGTERM))
        if os.read(hears, 1):
            raise typer.Exit
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        raise typer.Exit(status if status > 0 else EXIT_BAD_INPUT)
    os.close(hears)
    os.setsid()

    def release(log_file: Path) -> None:
        sys.stdout.flush()
        sys.stderr.flush()
        with log_file.open("ab") as log, Path(os.devnull).open("rb") as nothing:
            for source, descriptor in ((nothing, 0), (log, 1), (log, 2)):
                os.dup2(source.fileno(), descriptor)
        os.write(tells, b"!")
        os.close(tells)

    return release

"""Claims the folder of a command that can resume: a batch, a search or a plan."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Final

from filelock import FileLock, Timeout

from csyncd.errors import InputError

_LOCK_FILE: Final = ".lock"


@contextmanager
def claimed(folder: Path, mark_file: str) -> Iterator[None]:
    """Hold a folder that is new, or that `mark_file` shows to be ours. It may raise OSError.

    The system ends the lock with the process, however that ends.
    """
    folder.mkdir(parents=True, exist_ok=True)
    # This comes before the lock, which would leave its file among a user's own.
    names = {path.name for path in folder.iterdir()} - {_LOCK_FILE, f"{mark_file}.part"}
    if names and not (folder / mark_file).is_file():
        raise InputError(f"{folder} holds other files: give --out a new folder")
    lock = FileLock(folder / _LOCK_FILE)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"{folder}: another csyncd is writing there") from None
    try:
        yield
    finally:
        lock.release()

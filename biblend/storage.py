"""Writing files so that a reader, or a later run, never meets half of one."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from biblend.errors import InputError, RunError


@contextmanager
def atomic_file(path: Path) -> Iterator[Path]:
    """Yields a scratch path to write. It takes the place of `path` only if the block succeeds."""
    scratch = path.with_name(f".{path.name}.{os.urandom(4).hex()}.part")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        os.replace(scratch, path)
    except OSError as error:
        raise RunError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def make_folder(folder: Path) -> None:
    """Make a folder for output. Call it before long work, so that a bad path costs nothing."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError(f"{folder}: is a file, and a folder is needed") from None
    except OSError as error:
        raise InputError(f"{folder}: the folder cannot be made: {error.strerror}") from None
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"{folder}: the folder cannot be written to")


@contextmanager
def locked(path: Path, complaint: str) -> Iterator[None]:
    """Hold a lock file. The system drops the lock when its process dies, however that happens."""
    with path.open("a") as lock:
        with suppress(ImportError, OSError):  # Windows and some network disks have no such locks.
            import fcntl

            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"{path.parent}: {complaint}") from None
        yield

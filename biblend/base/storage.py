"""Paths, locks, and writing files so that a reader, or a later run, never meets half of one.

Windows neither renames, replaces nor deletes a file that is open or mapped, nor a folder that holds such a file.
"""

from __future__ import annotations

import errno
import gc
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path

from biblend.base.errors import InputError, RunError

SCRATCH_NAME = r"\..+\.[0-9a-f]{8}\.part"
"""The pattern of what a killed `atomic_file` leaves."""

CLOSE_ADVICE = "if a program has it open, close that"
_RENAME_PAUSES = (0.0, 0.02, 0.1, 0.3, 0.6)  # in seconds; a virus scanner holds a new file for a moment


def user_path(given: str | os.PathLike[str]) -> Path:
    """A path as the user means it: a leading ~ is the home folder, and ./~ a folder of that name."""
    path = Path(os.path.expanduser(given))
    # In new/../x, nothing shows that x exists until the folder new is made, which is too late to refuse.
    step_up = next((part for part in (path, *path.parents) if part.name == ".."), None)
    if step_up and not os.path.exists(step_up):
        path = os.path.realpath(step_up) / path.relative_to(step_up)
    # Path drops the "./", after which a second call would go home.
    return path if os.path.expanduser(path) == str(path) else path.absolute()


def same_file(first: Path, second: Path) -> bool:
    """Whether both exist and are one, through links or another spelling."""
    try:
        return first.samefile(second)
    except (OSError, ValueError):
        return False


def is_in_use(path: Path) -> bool:
    """Whether a file cannot be replaced now, as it is open. Renaming it to itself tells, and changes nothing."""
    try:
        os.rename(path, path)
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


def rename(source: Path, target: Path) -> None:
    """`os.replace`, with a second's patience for whatever holds either open."""
    for pause in _RENAME_PAUSES:
        with suppress(PermissionError):
            return os.replace(source, target)
        gc.collect()  # The holder may be garbage of this process.
        time.sleep(pause)
    os.replace(source, target)


def describe_failure(error: OSError) -> str:
    return f"{error.strerror or error}{f' ({CLOSE_ADVICE})' if isinstance(error, PermissionError) else ''}"


@contextmanager
def atomic_file(path: Path) -> Iterator[Path]:
    """Yields a scratch path to write. It takes the place of `path` only if the block succeeds."""
    scratch = path.with_name(f".{path.name}.{os.urandom(4).hex()}.part")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        rename(scratch, path)
    except OSError as error:
        raise RunError(f"{path}: cannot be written: {describe_failure(error)}") from None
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
    with path.open("a") as file:
        try:
            import fcntl  # noqa: F401

            lock = _posix_lock(file.fileno())
        except ImportError:
            lock = _windows_lock(file.fileno())
        with lock as free:
            if not free:
                raise InputError(f"{path.parent}: {complaint}")
            yield


@contextmanager
def _posix_lock(descriptor: int) -> Iterator[bool]:
    """Yields False if another holds the lock. Some network disks have no locks, and must work all the same."""
    import fcntl

    free = True
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        free = not isinstance(error, BlockingIOError)
    yield free


@contextmanager
def _windows_lock(descriptor: int) -> Iterator[bool]:
    """The same, by a lock on the first byte, which need not exist."""
    msvcrt, free = import_module("msvcrt"), True
    os.lseek(descriptor, 0, os.SEEK_SET)
    try:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    except OSError as error:
        free = error.errno not in (errno.EACCES, errno.EDEADLK)
    try:
        yield free
    finally:
        if free:
            with suppress(OSError):  # On closing alone, Windows may take its time to drop the lock.
                msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)

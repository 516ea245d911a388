"""Stand-ins that impose Windows's rules for files on Linux."""

import errno
import os
import sys
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

from biblend.base import storage

needs_proc = pytest.mark.skipif(not os.path.exists("/proc/self/maps"), reason="open files are found through /proc")


def held_files():
    """Those that this process has open or mapped."""
    names = {line.split(maxsplit=5)[-1] for line in Path("/proc/self/maps").read_text().splitlines()}
    for descriptor in os.listdir("/proc/self/fd"):
        with suppress(OSError):
            names.add(os.readlink(f"/proc/self/fd/{descriptor}"))
    return names


def forbid_moving_held_files(monkeypatch):
    """No file that is open or mapped, and no folder with one, can be renamed, replaced or deleted."""

    def refuse_held(*paths):
        for path in map(os.path.realpath, paths):
            if any(f"{held}/".startswith(f"{path}/") and os.path.isfile(held) for held in held_files()):
                raise PermissionError(errno.EACCES, "Access is denied", path)

    def windows_replace(source, target):
        refuse_held(source, target)
        if os.path.isdir(target):
            raise PermissionError(errno.EACCES, "Access is denied", target)
        replace(source, target)

    def windows_rename(source, target):
        if os.path.exists(target) and source != target:
            raise FileExistsError(errno.EEXIST, "Cannot create a file when that file already exists", target)
        refuse_held(source)
        replace(source, target)

    def windows_unlink(path, *, dir_fd=None):
        refuse_held(path if dir_fd is None else f"/proc/self/fd/{dir_fd}/{path}")
        unlink(path, dir_fd=dir_fd)

    replace, unlink = os.replace, os.unlink
    stand_ins = {"replace": windows_replace, "rename": windows_rename, "unlink": windows_unlink}
    for name, stand_in in (stand_ins | {"remove": windows_unlink}).items():
        monkeypatch.setattr(os, name, stand_in)
    monkeypatch.delattr(os, "posix_fallocate")
    monkeypatch.setattr(storage, "_RENAME_PAUSES", (0.0,))


def lock_as_windows(monkeypatch):
    """There is no fcntl, and msvcrt locks bytes from the file's position until they are unlocked."""
    locks = set()

    def locking(descriptor, mode, size):
        region = os.fstat(descriptor).st_ino, os.lseek(descriptor, 0, os.SEEK_CUR), size
        if (region in locks) != (mode == msvcrt.LK_UNLCK):
            raise PermissionError(errno.EACCES, "Permission denied")
        locks.symmetric_difference_update({region})

    msvcrt = SimpleNamespace(LK_UNLCK=0, LK_NBLCK=2, locking=locking)
    monkeypatch.setitem(sys.modules, "fcntl", None)
    monkeypatch.setitem(sys.modules, "msvcrt", msvcrt)
    return msvcrt

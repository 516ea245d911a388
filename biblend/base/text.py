"""Reading a file's bytes and text, within the limit on size."""

from __future__ import annotations

import codecs
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from biblend.base import limits
from biblend.base.errors import InputError
from biblend.base.fields import printable

# UTF-32 comes first, as its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FIRST_BYTES = 2**16


def file_error(path: Path, complaint: str) -> InputError:
    return InputError(printable(f"{path}: {complaint}"))


def warn_about(path: Path | str, remark: str) -> None:
    warnings.warn(printable(f"{path}: {remark}"), stacklevel=2)


@contextmanager
def keeping_warnings() -> Iterator[list[str]]:
    """When the block ends, they are in the list and are given as usual."""
    told, caught = list[str](), list[warnings.WarningMessage]()
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            yield told
    finally:
        told += (str(each.message) for each in caught if each.category is UserWarning)
        for remark in told:
            warnings.warn(remark, stacklevel=4)


def read_bytes(path: Path, most: int = limits.FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(_FIRST_BYTES)  # asking for the most at once would set that much memory aside
            if len(data) == _FIRST_BYTES <= most:
                data += file.read(most + 1 - len(data))
    except (OSError, ValueError) as error:
        raise file_error(path, f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > most:
        raise file_error(path, f"the file is larger than the limit of {most // 2**20} MB")
    return data


def read_text(path: Path) -> str:
    """The text of a Unicode file, with plain line ends and no byte-order mark."""
    data = read_bytes(path)
    try:
        return plain_lines(data.decode(marked_encoding(data) or "utf-8"))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise file_error(path, f"line {line}: byte {data[error.start]:#x} is not UTF-8; save it as UTF-8") from None


def marked_encoding(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS if data.startswith(mark)), None)


def plain_lines(text: str) -> str:
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")

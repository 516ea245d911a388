"""The text of CSV files, which seldom say how they are encoded."""

from __future__ import annotations

import re
from collections.abc import Iterable

from biblend.base.patterns import pattern
from biblend.base.text import marked_encoding

_OTHER_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "big5", "cp874", "cp1250"]
_ORDINARY_SIGNS = pattern("[€£°µ®™±§«»\xa0\u2013\u2014\u201c\u201d\u00d7]|[²³](?![^\\W\\d])|\u2019(?=[a-z ])")
_WESTERN_LETTERS = set("àáâãäåæçèéêëìíîïñòóôõöøœùúûüýßšž")
_CENTRAL_LETTERS = set("áäąăâćčçďđéěęëíîĺľłńňóôöőŕřśšşťţúůüűýźżž")
_SAMPLE_BYTES = 20_000


def unicode_encoding(data: bytes) -> str | None:
    """The Unicode encoding of the data, or None if it is in a code page."""
    if marked := marked_encoding(data):
        return marked
    start = data[:2000]
    if start.count(0) > len(start) // 8:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def guess_code_page(files: Iterable[bytes]) -> str | None:
    """One code page for all these files, so that a name reads the same in each."""
    whole = b"\n".join(files)
    lines = [line for line in whole.splitlines() if not line.isascii()]
    sample = b"\n".join(lines)[:_SAMPLE_BYTES].rpartition(b"\n")[0] if len(lines) > 100 else b"\n".join(lines)
    # DOS and Mac put their accents on the same bytes, so only the line ends tell them apart.
    dos_and_mac = ("cp850", "mac_roman") if b"\r\n" in whole else ("mac_roman", "cp850")
    for code_page in ("cp1252", *dos_and_mac, "cp1250"):
        letters = _CENTRAL_LETTERS if code_page == "cp1250" else _WESTERN_LETTERS
        if _reads_as_words(sample.decode(code_page, errors="replace"), letters):
            return code_page
    from charset_normalizer import from_bytes  # sound on other scripts, but not on a few accents in short names

    best = from_bytes(sample, cp_isolation=["cp1252", *_OTHER_CODE_PAGES]).best()
    return best.encoding if best else None


def _reads_as_words(text: str, letters: set[str]) -> bool:
    """Whether all that is not ASCII is an ordinary sign, or an accented letter in a word of ordinary shape."""
    for word in re.findall("[A-Za-z\x80-\uffff]+", _ORDINARY_SIGNS.sub(" ", text)):
        foreign = [letter for letter in word.lower() if not letter.isascii()]
        if foreign and not (
            letters.issuperset(foreign)
            and (word.islower() or word.istitle() or word.isupper() or "ß" in word)
            and (len(word) == 1 or len(foreign) < len(word))
        ):
            return False
    return True

"""Text files, in whichever encoding they were saved."""

import codecs
from collections.abc import Iterable
from pathlib import Path

from robust2s.errors import UserError
from robust2s.files.sharing import once_free

MOST_TEXT_BYTES = 2**28

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = (
    "cp1252",
    "mac_roman",
    "cp850",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp932",
    "gbk",
    "cp949",
)


def read_text(path: Path, expected: Iterable[str] = ()) -> tuple[str, list[str]]:
    """The file's text with plain line ends, and a note if its encoding had to be assumed.

    Among legacy code pages, the one is taken in which most of the `expected` words appear.
    """
    try:
        if path.stat().st_size > MOST_TEXT_BYTES:
            raise UserError(
                f"{path.name} is larger than the limit of {MOST_TEXT_BYTES:,} bytes: use less data."
            )
        data = once_free(path.read_bytes)
    except OSError as error:
        raise UserError(unreadable(path, error)) from None
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    encoding, notes = marked or _wide_encoding(data) or "utf-8", []
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            remedy = "copy it again, or save it as UTF-8"
            raise UserError(f"{path.name} is not valid {encoding} at byte {error.start}: {remedy}.") from None
        data = data.removeprefix(codecs.BOM_UTF8)
        words = [word for word in expected if not word.isascii()]
        encoding = max(_CODE_PAGES, key=lambda page: sum(w.encode(page, "replace") in data for w in words))
        text = data.decode(encoding, "replace")
        notes = [f"{path.name} is not UTF-8 and was read as {encoding}: if a label looks wrong, save it so."]
    if "\0" in text.rstrip("\0"):
        raise UserError(f"{path.name} is not a text file: check that it is the right file.")
    return text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n"), notes


def read_bytes(path: Path) -> bytes:
    try:
        return once_free(path.read_bytes)
    except OSError as error:
        raise UserError(unreadable(path, error)) from None


def unreadable(path: Path, error: OSError) -> str:
    return f"{path} cannot be read ({error.strerror}): check the path, and close the file elsewhere."


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 without a mark shows itself by a zero byte beside each digit and separator."""
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if even + odd <= min(len(data), 2000) // 8:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"

"""What kind of workbook a file is, by its content, and the other kinds as .xlsx."""

import io
import zipfile
from pathlib import Path

from robust2s.errors import UserError
from robust2s.files.office import MOST_SECONDS, as_xlsx, find_office

COMPOUND_FILE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_KINDS = {
    ".xls": "an Excel 97-2003 workbook",
    ".xlsb": "a binary workbook",
    ".ods": "an OpenDocument spreadsheet",
    ".fods": "a flat OpenDocument spreadsheet",
}
_SAVE_AS = "open it in Excel or LibreOffice and save it as .xlsx"


def other_kind(data: bytes) -> str | None:
    """The usual ending, for a workbook that needs converting."""
    if data.startswith(COMPOUND_FILE):
        return None if "EncryptedPackage".encode("utf-16-le") in data else ".xls"
    if not data.startswith(b"PK"):
        return ".fods" if b"<office:document" in data[:1000] else None
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = {name.lower() for name in archive.namelist()}
    except (zipfile.BadZipFile, ValueError, RuntimeError):
        return None
    return ".ods" if "content.xml" in parts else ".xlsb" if "xl/workbook.bin" in parts else None


def xlsx_bytes(path: Path, data: bytes) -> bytes:
    """`data`, the content of `path`, converted if it is another kind of workbook."""
    if not (ending := other_kind(data)):
        return data
    subject = f"{path.name} is {_KINDS[ending]} ({ending})"
    if not (office := find_office()):
        raise UserError(f"{subject}, which is read through LibreOffice: install that, or {_SAVE_AS}.")
    if not (converted := as_xlsx(office, data, ending)):
        raise UserError(
            f"{subject} that LibreOffice could not convert. It may be damaged, have a password, or need over "
            f"{MOST_SECONDS} s: {_SAVE_AS}."
        )
    return converted


def why_not_a_zip(name: str, data: bytes) -> str:
    if data.startswith(COMPOUND_FILE):
        remedy = "save a copy with no password, or solve it from the ribbon while it is open"
        return f"{name} is encrypted: {remedy}."
    if data.startswith(b"PK"):
        return f"{name} is truncated or damaged: copy or download it again, or use an earlier copy."
    if not data:
        return f"{name} is empty (0 bytes): copy or download it again, or use an earlier copy."
    return f"{name} is not an .xlsx or .xlsm workbook, whatever its name says: {_SAVE_AS}."

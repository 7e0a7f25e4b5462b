"""The zip container of a workbook: what kind of file it is, and its XML parts within limits."""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import unquote
from xml.parsers import expat

from robust2s.errors import UserError
from robust2s.xlsx.formats import COMPOUND_FILE, why_not_a_zip

#: Sheets and shared texts are streamed; every other part that we read is held whole.
MOST_STREAMED_BYTES = 2**31
MOST_HELD_BYTES = 2**26
#: Spreadsheets' XML packs to between a third and a fiftieth of its size.
MOST_PACKING = 200
DEEPEST_NESTING = 100
CHUNK_BYTES = 2**18

_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_DAMAGE = (zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, OSError, RuntimeError)
#: What a part raises whose XML is well formed, but lacks an attribute or holds a wrong one.
_NONSENSE = (ValueError, LookupError, OverflowError)


def unescape(text: str) -> str:
    """The format writes characters that XML cannot hold as `_x000D_`."""
    if "_x" not in text:
        return text
    units = _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text)
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


class Element:
    """An XML element without its children. Namespace prefixes are dropped: writers choose their own."""

    def __init__(self, tag: str, parent: str, attributes: dict[str, str]) -> None:
        self.tag, self.parent, self.text = tag, parent, ""
        self.attributes = {key.rpartition(":")[2]: value for key, value in attributes.items()}

    def is_set(self, key: str, default: bool = False) -> bool:
        return self.attributes.get(key, "1" * default) in ("1", "true")


class Package:
    def __init__(self, name: str, data: bytes) -> None:
        self.name = name
        try:
            # zipfile would find an archive that a compound file merely holds.
            self._zip = zipfile.ZipFile(io.BytesIO(b"" if data.startswith(COMPOUND_FILE) else data))
        except (*_DAMAGE, *_NONSENSE):
            raise UserError(why_not_a_zip(name, data)) from None
        self._parts = {info.filename.replace("\\", "/").lower(): info for info in self._zip.infolist()}

    def close(self) -> None:
        self._zip.close()

    def checksum(self, part: str) -> int | None:
        return info.CRC if (info := self._parts.get(part.lower())) else None

    def main_part(self) -> str:
        parts = [part for kind, part in self.relations("").values() if kind == "officeDocument"]
        if not parts:
            raise UserError(f"{self.name} is a zip archive but not a workbook: give an .xlsx or .xlsm file.")
        return parts[0]

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Turns whatever a damaged part raises into a message."""
        try:
            yield
        except (*_DAMAGE, *_NONSENSE) as error:
            remedy = "let Excel repair it and save it again, or use an earlier copy"
            raise UserError(f"{self.name} is damaged ({str(error)[:80]!r}): {remedy}.") from None

    def chunks(self, part: str, limit: int = MOST_STREAMED_BYTES) -> Iterator[bytes]:
        info = self._parts[part.lower()]
        # The zip reader stops at the declared size, so the declaration can be trusted.
        if info.file_size > min(limit, max(MOST_HELD_BYTES // 4, MOST_PACKING * info.compress_size)):
            raise UserError(
                f"{self.name} has a part that unpacks to {info.file_size:,} bytes, past the limit "
                f"({limit:,} bytes, or {MOST_PACKING} times its packed size): move the model to a new file."
            )
        with self._zip.open(info) as stream:
            while chunk := stream.read(CHUNK_BYTES):
                yield chunk

    def feed(
        self, part: str, parser: expat.XMLParserType, limit: int = MOST_STREAMED_BYTES
    ) -> Iterator[None]:
        """Passes the part to `parser`, a chunk at each step."""

        def refuse_doctype(*_: object) -> None:
            raise ValueError("a part declares a document type")

        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = refuse_doctype
        for chunk in self.chunks(part, limit):
            parser.Parse(chunk)
            yield
        parser.Parse(b"", True)

    def elements(self, part: str, *tags: str) -> list[Element]:
        """The elements of a small part that have one of these tags, in order."""
        found = []
        stack = [Element("", "", {})]

        def start(tag: str, attributes: dict[str, str]) -> None:
            stack.append(Element(tag.rpartition(":")[2], stack[-1].tag, attributes))
            check_nesting(len(stack))
            if stack[-1].tag in tags:
                found.append(stack[-1])

        def text(data: str) -> None:
            stack[-1].text += data

        parser = expat.ParserCreate()
        parser.StartElementHandler = start
        parser.CharacterDataHandler = text
        parser.EndElementHandler = lambda _: stack.pop()
        for _ in self.feed(part, parser, MOST_HELD_BYTES):
            pass
        return found

    def relations(self, part: str) -> dict[str, tuple[str, str]]:
        """By id, the kind and the path of each part that `part` refers to."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        relations = {}
        for element in self.elements(listing, "Relationship") if listing.lower() in self._parts else []:
            fields = element.attributes
            target = posixpath.normpath(posixpath.join("/", folder, fields["Target"].replace("\\", "/")))[1:]
            known = target if target.lower() in self._parts else unquote(target)
            relations[fields["Id"]] = fields["Type"].rpartition("/")[2], known
        return relations


def check_nesting(depth: int) -> None:
    if depth > DEEPEST_NESTING:
        raise ValueError(f"XML nested past the limit of {DEEPEST_NESTING} levels")

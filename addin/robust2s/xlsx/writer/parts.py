"""The zip package of a workbook, edited so that the parts left alone keep their bytes."""

import io
import itertools
import posixpath
import shutil
import zipfile
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

from lxml import etree

from robust2s.errors import UserError
from robust2s.xlsx.package import MOST_HELD_BYTES, MOST_PACKING

MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
RELATION = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_LINKS = "http://schemas.openxmlformats.org/package/2006/relationships"
_TYPES = "{http://schemas.openxmlformats.org/package/2006/content-types}"
_TYPES_PART = "[Content_Types].xml"
#: Of zlib's 1 to 9. The usual 6 takes three times as long over a large sheet.
_PACKING_EFFORT = 3

#: An element of lxml, which unlike the standard library keeps the prefixes that Excel's files depend on.
Element = Any


@dataclass(frozen=True)
class Link:
    id: str
    #: The last word of its type, such as `worksheet`.
    kind: str
    part: str


class Parts:
    """Parts are named as in the zip file; the package's own links are those of the part named ""."""

    def __init__(self, data: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        # Part names ignore case, so both are keyed by the lower case name.
        self._kept = {entry.filename.replace("\\", "/").lower(): entry for entry in self._archive.infolist()}
        self._edited: dict[str, tuple[str, Element]] = {}
        unpacked = sum(entry.file_size for entry in self._kept.values())
        if unpacked > max(MOST_HELD_BYTES, MOST_PACKING * len(data)):
            raise UserError(
                f"The workbook unpacks to {unpacked:,} bytes, over {MOST_PACKING} times its size: "
                "move the model to a new file."
            )
        self.workbook = {link.kind: link.part for link in self.links("")}["officeDocument"]

    def __contains__(self, part: str) -> bool:
        return part.lower() in self._kept or part.lower() in self._edited

    def read(self, part: str) -> Element:
        if part.lower() in self._edited:
            return self._edited[part.lower()][1]
        parser = etree.XMLParser(resolve_entities=False, remove_comments=True, remove_pis=True)
        return etree.fromstring(self._archive.read(self._kept[part.lower()]), parser)

    def edit(self, part: str) -> Element:
        """The part's root, whose changes will be saved."""
        return self._edited.setdefault(part.lower(), (part, self.read(part)))[1]

    def add(self, like: str, root: Element, content_type: str) -> str:
        """Adds a part, named `like` or else with another number, and gives its name."""
        stem = like.removesuffix(".xml").rstrip("0123456789")
        names = itertools.chain([like], (f"{stem}{number}.xml" for number in itertools.count(1)))
        part = next(name for name in names if name not in self)
        self._edited[part.lower()] = part, root
        self.set_content_type(part, content_type)
        return part

    def content_type(self, part: str) -> str:
        return next((entry.get("ContentType") for entry in _overrides(self.read(_TYPES_PART), part)), "")

    def set_content_type(self, part: str, content_type: str | None) -> None:
        types = self.edit(_TYPES_PART)
        for entry in _overrides(types, part):
            types.remove(entry)
        if content_type:
            etree.SubElement(types, f"{_TYPES}Override", PartName=f"/{part}", ContentType=content_type)

    def links(self, part: str) -> list[Link]:
        if _links_part(part) not in self:
            return []
        found = []
        for entry in self.read(_links_part(part)):
            if entry.get("TargetMode") != "External":
                path = posixpath.join("/", posixpath.dirname(part), entry.get("Target").replace("\\", "/"))
                target = posixpath.normpath(path).lstrip("/")
                target = target if target in self else unquote(target)
                found.append(Link(entry.get("Id"), entry.get("Type").rpartition("/")[2], target))
        return found

    def linked(self, part: str, kind: str) -> Link | None:
        return next((link for link in self.links(part) if link.kind == kind), None)

    def link(self, part: str, kind: str, target: str, link_id: str | None = None) -> str:
        """Links `part` to `target`, and gives the link's id."""
        name = _links_part(part)
        if name not in self:
            self._edited[name.lower()] = (
                name,
                etree.Element(f"{{{_LINKS}}}Relationships", nsmap={None: _LINKS}),
            )
        entries = self.edit(name)
        taken = {entry.get("Id") for entry in entries}
        link_id = link_id or next(f"rId{n}" for n in itertools.count(1) if f"rId{n}" not in taken)
        path = posixpath.relpath(f"/{target}", f"/{posixpath.dirname(part)}")
        etree.SubElement(
            entries, f"{{{_LINKS}}}Relationship", Id=link_id, Type=f"{RELATION}/{kind}", Target=path
        )
        return link_id

    def unlink(self, part: str, link_id: str) -> None:
        """Removes a link, and the parts that only it led to."""
        before = self._reachable()
        entries = self.edit(_links_part(part))
        entries[:] = [entry for entry in entries if entry.get("Id") != link_id]
        for orphan in before - self._reachable():
            self.set_content_type(orphan, None)
            for name in (orphan, _links_part(orphan)):
                self._kept.pop(name, None)
                self._edited.pop(name, None)

    def to_bytes(self) -> bytes:
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=_PACKING_EFFORT) as archive:
            for key in self._kept | self._edited:
                old = self._kept.get(key)
                name, is_huge = (
                    (old.filename, old.file_size > 2**30) if old else (self._edited[key][0], False)
                )
                with archive.open(name, "w", force_zip64=is_huge) as part:
                    if key in self._edited:
                        part.write(etree.tostring(self._edited[key][1], encoding="UTF-8", standalone=True))
                    elif old:
                        with self._archive.open(old) as content:
                            shutil.copyfileobj(content, part)
                archive.getinfo(name).create_system = 0  # The same bytes on every platform.
        return file.getvalue()

    def _reachable(self) -> set[str]:
        found: set[str] = set()
        waiting = [""]
        while waiting:
            targets = {link.part.lower() for link in self.links(waiting.pop())} - found
            found |= targets
            waiting += targets
        return found


def child(parent: Element, tag: str, after: tuple[str, ...]) -> Element:
    """The child with this tag. A missing one is added where the schema wants it: behind those in `after`."""
    found = parent.find(MAIN + tag)
    if found is None:
        earlier = [i for i, element in enumerate(parent) if element.tag.removeprefix(MAIN) in after]
        found = etree.SubElement(parent, MAIN + tag)
        parent.insert(max(earlier, default=-1) + 1, found)
    return found


def _links_part(part: str) -> str:
    folder, name = posixpath.split(part)
    return posixpath.join(folder, "_rels", f"{name}.rels")


def _overrides(types: Element, part: str) -> list[Element]:
    return [entry for entry in types if unquote(entry.get("PartName", "")).lower() == f"/{part.lower()}"]

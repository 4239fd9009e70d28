"""The zip archive of an xlsx, xlsb or ods file, held to the limits on size."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from invmip._core.errors import InputError
from invmip._core.files import PathLike
from invmip._io import limits


class Package:
    """Parts are named without regard to case, as some programs spell them in two ways."""

    def __init__(self, path: PathLike, content: bytes) -> None:
        self.path = path
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        parts = self._archive.infolist()
        self._parts = {part.filename.replace("\\", "/").lower(): part for part in parts}
        # zipfile refuses a part that does not end at its stated size.
        size = sum(part.file_size for part in parts)
        limits.require(size, limits.UNPACKED_BYTES, path, "bytes when unpacked")

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._parts

    def read(self, name: str) -> bytes:
        with self._archive.open(self._parts[name.lower()]) as part:
            return part.read(limits.UNPACKED_BYTES)

    def xml(self, name: str) -> bytes:
        return without_entities(self.path, self.read(name))

    def workbook(self) -> str | None:
        """The name of an Excel file's main part."""
        named = [name for kind, name in self.related("").values() if kind == "officeDocument"]
        names = (*named, "xl/workbook.xml", "xl/workbook.bin")
        return next((n for n in names if n in self and "workbook" in n.lower()), None)

    def related(self, name: str) -> dict[str, tuple[str, str]]:
        """By id, the kind and the name of each part that this one refers to."""
        folder, file = posixpath.split(name)
        listing = posixpath.join(folder, "_rels", file + ".rels")
        if listing not in self:
            return {}
        return {
            entry.attrib["Id"]: (
                entry.attrib["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join(folder, unquote(target))).lstrip("/"),
            )
            for entry in ElementTree.fromstring(self.xml(listing))
            if (target := entry.get("Target"))
        }


def without_entities(path: PathLike, xml: bytes) -> bytes:
    """Entities could expand past any limit."""
    if re.search(b"<!ENTITY", xml.replace(b"\0", b"")):
        raise InputError(f"{path}: defines XML entities, which no workbook does")
    return xml


def events(xml: bytes) -> Iterator[tuple[bool, str, Element]]:
    """Each element with its local name, as it opens (True) and as it closes (False)."""
    for event, element in ElementTree.iterparse(io.BytesIO(xml), ("start", "end")):
        yield event == "start", local(element.tag), element


def local(name: str) -> str:
    """A name without its namespace, which differs in Strict Open XML."""
    return name.rpartition("}")[2]


def attributes(element: Element) -> dict[str, str]:
    return {local(name): value for name, value in element.items()}

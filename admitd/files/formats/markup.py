"""Reads XML piece by piece, and the ZIP archives that XLSX and KMZ keep it in."""

import io
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from functools import lru_cache
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from admitd.files.formats.limits import MOST_BYTES
from admitd.files.input_error import InputError

CHUNK_BYTES = 2**16
_DEEPEST = 200
_ZIP_ERRORS = zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError, ValueError, OSError


class Archive:
    """A ZIP file that unpacks to no more than the limit. `members` is keyed in lower case."""

    def __init__(self, data: bytes, name: str) -> None:
        self.name = name
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except _ZIP_ERRORS:
            raise self.damaged() from None
        self.members = {m.filename.lower().replace("\\", "/"): m for m in self._zip.infolist()}
        # zipfile reads no more of a member than its stated size.
        if sum(member.file_size for member in self.members.values()) > MOST_BYTES:
            raise InputError(f"{name} unpacks to more than the limit of {MOST_BYTES >> 20} MiB")

    def chunks(self, member: str) -> Iterator[bytes]:
        try:
            with self._zip.open(self.members[member.lower()]) as file:
                while chunk := file.read(CHUNK_BYTES):
                    yield chunk
        except _ZIP_ERRORS:
            raise self.damaged() from None

    def damaged(self) -> InputError:
        return InputError(f"{self.name} is damaged or not XLSX or KMZ. Save it again")


def elements(
    chunks: Iterable[bytes | str], name: str, *tags: str
) -> Iterator[tuple[tuple[str, ...], Element]]:
    """Yields each outermost element that has one of `tags`, paired with its ancestors' tags.

    Namespace prefixes are dropped, since programs choose their own and often fail to declare them.
    """
    collector = _Collector(name, tags)
    try:
        for chunk in chunks:
            collector.parser.Parse(chunk)
            yield from collector.found
            collector.found.clear()
        collector.parser.Parse(b"", True)
        yield from collector.found
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(f"{name}, line {error.lineno}: not valid XML: {cause}") from None


class _Collector:
    """An XML parser that builds only the wanted elements, and puts each in `found`."""

    def __init__(self, name: str, tags: tuple[str, ...]) -> None:
        self.found: list[tuple[tuple[str, ...], Element]] = []
        self._name, self._tags = name, tags
        self._open: list[str] = []
        self._builder: TreeBuilder | None = None
        self._root: Element | None = None
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.EntityDeclHandler = self._refuse_entity

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = _local(tag)
        if self._builder:
            self._builder.start(tag, attributes)
        elif tag in self._tags:
            self._builder = TreeBuilder()
            self._root = self._builder.start(tag, attributes)
            self.parser.CharacterDataHandler = self._builder.data
        elif len(self._open) < _DEEPEST:
            self._open.append(tag)
        else:
            raise InputError(f"{self._name}: the XML is nested too deeply")

    def _end(self, tag: str) -> None:
        if not self._builder:
            self._open.pop()
        elif (element := self._builder.end(_local(tag))) is self._root:
            self.found.append((tuple(self._open), element))
            self._builder = self.parser.CharacterDataHandler = None

    def _refuse_entity(self, *_: object) -> None:
        raise InputError(f"{self._name} declares XML entities, which could grow past any limit")


@lru_cache(maxsize=256)
def _local(tag: str) -> str:
    return tag.rpartition(":")[2]

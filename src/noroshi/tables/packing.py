"""Files that may be gzipped or zipped, unpacked within limits."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import PurePosixPath
from typing import IO, cast

from noroshi.errors import InputError
from noroshi.tables.limits import FREE_EXPANSION_BYTES, MAX_ARCHIVE_FILES, MAX_EXPANSION
from noroshi.tables.text import size_label
from noroshi.wording.tables import TablesText

BLOCK_BYTES = 1 << 20

# zipfile raises RuntimeError for a password or an unknown method, and ValueError for a bad offset.
ARCHIVE_DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    OverflowError,
    zlib.error,
    zipfile.BadZipFile,
)
# zipfile bounds its output only for these.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


def open_zip(file: IO[bytes], source: object) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(file)
    if any(entry.compress_type not in _METHODS for entry in archive.infolist()):
        raise InputError(TablesText.ZIP_METHOD(), source=source)
    return archive


class Packed:
    """A file's bytes, which can be read unpacked any number of times."""

    def __init__(self, data: bytes, source: object, limit: int) -> None:
        self.data = data
        self.source = source
        self.limit = min(limit, max(FREE_EXPANSION_BYTES, MAX_EXPANSION * len(data)))
        self.zipped = data.startswith((b"PK\x03\x04", b"PK\x05\x06"))

    @contextmanager
    def _unpacking(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except ARCHIVE_DAMAGE as error:
            cause = TablesText.CANNOT_UNPACK(error=error)
            raise InputError(cause, source=self.source) from None

    def _check_size(self, size: int) -> None:
        if size > self.limit:
            cause = TablesText.UNPACKS_TOO_LARGE(limit=size_label(self.limit))
            raise InputError(cause, source=self.source)

    @cached_property
    def _archive(self) -> zipfile.ZipFile:
        if self.data.count(b"PK\x01\x02") > MAX_ARCHIVE_FILES:
            raise InputError(TablesText.TOO_MANY_FILES(limit=MAX_ARCHIVE_FILES), source=self.source)
        with self._unpacking():
            return open_zip(io.BytesIO(self.data), self.source)

    def members(self, *suffixes: str) -> list[str]:
        """The files in a zip that end in one of these ways, less those that macOS adds."""
        wanted = [
            entry
            for entry in self._archive.infolist()
            if entry.filename.lower().endswith(suffixes)
            and not PurePosixPath(entry.filename).name.startswith("._")
        ]
        self._check_size(sum(entry.file_size for entry in wanted))
        return [entry.filename for entry in wanted]

    def open(self, member: str = "") -> IO[bytes]:
        """The unpacked stream. Go through `blocks` first, which finds damage and excess."""
        file = io.BytesIO(self.data)
        if self.zipped:
            return self._archive.open(member)
        if self.data.startswith(b"\x1f\x8b"):
            return cast("IO[bytes]", gzip.GzipFile(fileobj=file))
        return file

    def blocks(self, member: str = "") -> Iterator[bytes]:
        size = 0
        with self._unpacking(), self.open(member) as stream:
            while block := stream.read(BLOCK_BYTES):
                size += len(block)
                self._check_size(size)
                yield block

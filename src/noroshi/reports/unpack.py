"""From the bytes as they were carried or saved to the telegram's text: gzip, zip, encodings."""

import codecs
import io
import re
import zipfile
import zlib
from collections.abc import Iterator

from noroshi.errors import InputError
from noroshi.reports.limits import MAX_TELEGRAM_BYTES, MAX_WRAPPINGS, MAX_ZIP_ENTRIES
from noroshi.wording.reports import ReportsText

GZIP_MAGIC = b"\x1f\x8b\x08"
ZIP_MAGIC = b"PK\x03\x04"
PADDING = b" \t\r\n\x00\x01\x02\x03\x04\x0c\x1a"

# Fewer bytes than this after a gzip stream are a line's trailer, and no telegram.
_TRAILER_BYTES = 32
_STEP_BYTES = 4096
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError)
_TOO_LARGE = ReportsText.TELEGRAM_TOO_LARGE(limit=MAX_TELEGRAM_BYTES)
# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARES_EUC = re.compile(rb"""<\?xml[^>]{0,80}encoding\s*=\s*["']euc-?jp""", re.IGNORECASE)


def unpack(data: bytes) -> bytes:
    """The one file inside a gzip or zip wrapping, or the data itself if it has none."""
    files = []
    for member in members(data):
        if isinstance(member, InputError):
            raise member
        files.append(member)
    if len(files) != 1:
        raise InputError(ReportsText.SEVERAL_FILES(count=len(files)))
    return files[0]


def members(data: bytes) -> list[bytes | InputError]:
    """Each file inside the wrappings, or why it cannot be had. Never empty."""
    if len(data) > MAX_TELEGRAM_BYTES:
        return [InputError(_TOO_LARGE)]
    if not data.startswith((GZIP_MAGIC, ZIP_MAGIC)):
        return [data]
    try:
        return list(_Unpacker().open(data, MAX_WRAPPINGS))
    except InputError as error:
        return [error]


class _Unpacker:
    """Unpacks one file. A damaged member is yielded as its error, and a passed limit is raised."""

    def __init__(self) -> None:
        self._bytes_left = [MAX_TELEGRAM_BYTES] * (MAX_WRAPPINGS + 1)  # for each depth of wrapping
        self._entries = 0

    def open(self, data: bytes, wrappings: int) -> Iterator[bytes | InputError]:
        if not data.startswith((GZIP_MAGIC, ZIP_MAGIC)):
            yield data
        elif not wrappings:
            yield InputError(ReportsText.COMPRESSED_TOO_OFTEN(limit=MAX_WRAPPINGS))
        else:
            unwrap = self._gunzip if data.startswith(GZIP_MAGIC) else self._unzip
            for member in unwrap(data, wrappings):
                if isinstance(member, InputError):
                    yield member
                else:
                    yield from self.open(member, wrappings - 1)

    def _count(self, size: int, depth: int) -> None:
        self._bytes_left[depth] -= size
        if self._bytes_left[depth] < 0:
            raise InputError(_TOO_LARGE)

    def _enter(self, entries: int) -> None:
        self._entries += entries
        if self._entries > MAX_ZIP_ENTRIES:
            raise InputError(ReportsText.TOO_MANY_ENTRIES(limit=MAX_ZIP_ENTRIES))

    def _gunzip(self, data: bytes, depth: int) -> Iterator[bytes | InputError]:
        """Sound members that follow each other make one file, as with gunzip."""
        parts: list[bytes] = []
        at = 0
        while data.startswith(GZIP_MAGIC, at):
            self._enter(1)
            try:
                body, at = self._inflate(data, at, depth)
                parts.append(body)
            except (zlib.error, EOFError) as error:
                yield from [b"".join(parts)] if parts else []
                parts = []
                cut = isinstance(error, EOFError)
                yield InputError(
                    ReportsText.GZIP_CUT_SHORT() if cut else ReportsText.DAMAGED_GZIP(error=error)
                )
                if (at := data.find(GZIP_MAGIC, at + 1)) < 0:
                    return
        yield b"".join(parts)
        if len(rest := data[at:].lstrip(PADDING)) >= _TRAILER_BYTES:
            yield rest

    def _inflate(self, data: bytes, at: int, depth: int) -> tuple[bytes, int]:
        """In steps, so that what a damaged member took counts against the limit too."""
        stream, parts = zlib.decompressobj(wbits=31), []
        while not stream.eof:
            step = data[at : at + _STEP_BYTES]
            if not step:
                raise EOFError
            parts.append(stream.decompress(step, self._bytes_left[depth] + 1))
            self._count(len(parts[-1]), depth)
            at += len(step) - len(stream.unused_data)
        return b"".join(parts), at

    def _unzip(self, data: bytes, depth: int) -> Iterator[bytes | InputError]:
        self._enter(data.count(b"PK\x01\x02"))
        try:
            archive = zipfile.ZipFile(io.BytesIO(data))
        except _ZIP_ERRORS as error:
            yield InputError(ReportsText.DAMAGED_ZIP(error=error))
            return
        files = [
            entry
            for entry in sorted(archive.infolist(), key=lambda entry: entry.filename)
            if not entry.filename.endswith("/")
            and not entry.filename.rpartition("/")[2].startswith(".")
        ]
        if not files:
            yield InputError(ReportsText.EMPTY_ZIP())
        for entry in files:
            place = entry.filename[:100] if len(files) > 1 else ""
            # zipfile bounds its output only for these two methods.
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                yield InputError(ReportsText.ZIP_METHOD(), place=place)
                continue
            self._count(entry.file_size, depth)  # zipfile gives no more than an entry claims
            try:
                with archive.open(entry) as member:
                    body = member.read(entry.file_size + 1)
            except _ZIP_ERRORS as error:
                yield InputError(ReportsText.DAMAGED_ZIP(error=error), place=place)
            else:
                yield body


def narrow(data: bytes) -> bytes:
    """Drop a byte-order mark, and turn UTF-16 or UTF-32 into UTF-8. Others stay as they are."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    # With no mark, UTF-16 shows in the zero beside each ASCII character.
    zeros = data[:128:2].count(0) - data[1:128:2].count(0)
    if encoding is None and abs(zeros) > 16:
        encoding = "utf-16-be" if zeros > 0 else "utf-16-le"
    if encoding:
        try:
            data = data.decode(encoding).encode()
        except UnicodeDecodeError as error:
            raise InputError(
                ReportsText.DAMAGED_TEXT(encoding=encoding),
                place=ReportsText.BYTE(offset=error.start),
            ) from None
    return data.removeprefix(codecs.BOM_UTF8)


def decode(data: bytes) -> str:
    """Narrow text, by what its bytes are: editors re-save a file and leave its declaration."""
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        place = ReportsText.BYTE(offset=error.start)
    try:
        return data.decode("euc_jp" if _DECLARES_EUC.match(data) else "cp932")
    except UnicodeDecodeError:
        raise InputError(ReportsText.UNKNOWN_ENCODING(), place=place) from None

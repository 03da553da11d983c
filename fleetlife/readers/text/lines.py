"""A text file as chunks of whole lines in UTF-8, whatever it was saved in."""

import codecs
from collections.abc import Iterator
from typing import BinaryIO

from fleetlife.decoding import WINDOWS_CODE_PAGE, is_code_page, marked_encoding
from fleetlife.errors import InputError

LONGEST_LINE_BYTES = 1_000_000
HEAD_BYTES = 1 << 16
CHUNK_BYTES = 1 << 22


def line_chunks(file: BinaryIO, name: str, code_page: str | None) -> Iterator[bytes]:
    """Chunks that end at a line feed, then whatever follows the last one. The first is small."""
    file.seek(0)
    data = file.read(HEAD_BYTES)
    encoding = marked_encoding(data)
    if encoding == "utf-8-sig":
        data, encoding = data[len(codecs.BOM_UTF8) :], None
    wide = codecs.getincrementaldecoder(encoding)("replace") if encoding else None
    old_mac = b"\r" in data and b"\n" not in data
    rest = b""
    while data:
        if wide:
            data = wide.decode(data).encode()
        if old_mac:
            data = data.replace(b"\r", b"\n")
        end = data.rfind(b"\n") + 1
        if len(rest) + (data.find(b"\n") if end else len(data.rstrip(b"\0"))) > LONGEST_LINE_BYTES:
            raise InputError(
                f"{name}: a line is over {LONGEST_LINE_BYTES:,} bytes long. Check that this is a "
                "table with one record on each line."
            )
        if end:
            yield _as_utf8(b"".join([rest, memoryview(data)[:end]]), code_page)
            rest = data[end:]
        else:
            rest += data.rstrip(b"\0") or b"\0"
        data = file.read(CHUNK_BYTES)
    # Loggers that lose power leave zeros, and DOS editors an end-of-file mark.
    if rest := rest.rstrip(b"\0\x1a"):
        yield _as_utf8(rest, code_page)


def _as_utf8(chunk: bytes, code_page: str | None) -> bytes:
    if chunk.isascii():
        return chunk
    encoding = (code_page or WINDOWS_CODE_PAGE) if is_code_page(chunk) else "utf-8"
    return chunk.decode(encoding, "replace").encode()

"""Text encodings, as files declare or betray them."""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
WINDOWS_CODE_PAGE = "cp1252"


def marked_encoding(head: bytes) -> str | None:
    """The encoding shown by a byte-order mark, or by the zero bytes of unmarked UTF-16."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2], head[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros and zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None


def decode(data: bytes, code_page: str | None = None) -> str:
    """Whole text: by its mark, else as UTF-8, else in the code page, by default Windows-1252."""
    if encoding := marked_encoding(data):
        return data.decode(encoding, errors="replace")
    return data.decode(code_page or WINDOWS_CODE_PAGE if is_code_page(data) else "utf-8", "replace")


def is_code_page(data: bytes) -> bool:
    """Whether unmarked text is not UTF-8. A stray byte among sound letters does not count."""
    if data.isascii() or marked_encoding(data):
        return False
    text = data.decode(errors="replace")
    unsound = text.count("\ufffd")
    return (
        4 * unsound > len(text) - len(text.encode("ascii", "ignore"))
        and text[:-1].count("\ufffd") > 0
    )

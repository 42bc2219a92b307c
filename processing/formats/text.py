"""One spelling of text, whatever editor or system saved it."""

import codecs
import re
import unicodedata

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_ASCII = re.compile(rb"[\x80-\xff]")
_PRINTABLE = bytes(range(32, 127)) + b"\t\n\r"
# Header lines that hold free text.
_LABELS = (b"COMMENT", b"MARKER N", b"OBSERVER /", b"PGM / RUN", b"DESCRIPTION", b"REC #", b"ANT #")


def has_binary_records(data: bytes) -> bool:
    """GRACE's Level-1B files may have them below a header of text. No byte of those may change."""
    return bool(re.match(rb"PRODUCER AGENCY(?s:.{,400})0=BINARY 1=ASCII *: *0", data))


def is_binary(data: bytes) -> bool:
    """Whether normalised bytes start as no text does, not even a damaged one."""
    head = data[:4096]
    return b"\0" in head[:16] and len(head.translate(None, _PRINTABLE + b"\0")) > len(head) // 16


def normalise(data: bytes) -> bytes:
    """LF line ends, no byte-order mark, and UTF-16 turned into UTF-8."""
    if has_binary_records(data):
        return data
    if encoding := _wide_encoding(data):
        data = data.decode(encoding, "replace").encode()
    data = data.removeprefix(codecs.BOM_UTF8)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # DOS ends a file with Ctrl-Z, and tapes and interrupted downloads with zeros.
    if data.endswith((b"\x1a", b"\x1a\n", b"\0")):
        return data.removesuffix(b"\n").rstrip(b"\x1a\0")
    return data


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:64:2], data[1:64:2]
    if len(odd) >= 8 and not any(odd) and all(even):
        return "utf-16-le"
    return "utf-16-be" if len(odd) >= 8 and not any(even) and all(odd) else None


def decode(data: bytes) -> str:
    """UTF-8 where the bytes are valid as such, else the Western European code page."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def to_ascii(data: bytes) -> bytes:
    """One byte per character, so that columns are where a fixed-width format expects them."""
    if data.isascii() or has_binary_records(data):
        return data
    parts, done = [], 0
    while found := _NOT_ASCII.search(data, done):
        start = data.rfind(b"\n", 0, found.start()) + 1
        end = data.find(b"\n", found.start())
        end = len(data) if end < 0 else end
        parts += [data[done:start], _ascii_line(data[start:end])]
        done = end
    return b"".join([*parts, data[done:]])


def _ascii_line(line: bytes) -> bytes:
    if line[60:].startswith(_LABELS):  # The writer counted bytes, not characters.
        return _fold(line[:60]).ljust(60) + line[60:].decode("ascii", "ignore").encode()
    return _fold(line)


def _fold(data: bytes) -> bytes:
    text = unicodedata.normalize("NFC", decode(data))
    table = {ord(char): _plain(char) for char in set(text) if not char.isascii()}
    return text.translate(table).encode()


def _plain(char: str) -> str:
    """A letter without its accent. Nothing else is guessed at: a damaged digit stays damaged."""
    if char == "\ufeff":
        return ""
    base = unicodedata.normalize("NFD", char)[0]
    return base if base.isascii() and base.isalpha() else " " if char == "\xa0" else "?"

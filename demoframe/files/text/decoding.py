"""From a text file's bytes to UTF-8 with plain line ends."""

import codecs
import re

from demoframe.errors import DataError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL_BYTES = re.compile(rb"[\x01-\x08\x0e-\x19]")
# What other encodings look like when taken for Windows-1252, and Western text does not.
_NOT_WESTERN = re.compile(
    r"""
    [^\x00-\x7f\xa0…–—«»“”‘’]{3}
    | \b[À-ÿ]{2}\b
    | [A-Za-zÀ-ÿ][ƒ†‡ˆ‰‹›˜™¡¢£¤¥¦§¨©¬®¯±³¶¸¹¼½¾¿÷][A-Za-zÀ-ÿ]
    | \ufffd
    """,
    re.VERBOSE,
)
_UTF8_AS_WESTERN = re.compile(r"[A-Za-z](Ã[\xa1-\xbf]|â€)|Ã[\xa1-\xbf][a-z]")


def to_utf8(raw: bytes, encoding: str | None) -> bytes:
    if encoding is not None:
        _check_encoding(encoding)
    encoding = encoding or _marked_encoding(raw)
    if encoding is not None:
        raw = _decode(raw, encoding).encode()
    elif not raw.isascii():
        raw = _unmarked_to_utf8(raw)
    if b"\xef" in raw:  # Files that were joined have a byte-order mark at each seam.
        raw = raw.replace(codecs.BOM_UTF8, b"")
    if _CONTROL_BYTES.search(raw, 0, 4096):
        raise DataError(
            "This is not a text file, or its encoding is unusual. "
            "Save the data as CSV, or pass encoding=."
        )
    if b"\r" in raw:
        raw = raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return raw.replace(b"\0", b"").removesuffix(b"\x1a")


def _check_encoding(encoding: str) -> None:
    try:
        "a".encode(encoding)
    except LookupError:
        raise ValueError(f"encoding must be a name such as 'cp1252', not {encoding!r}.") from None


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that is half of each digit and separator.
    even, odd = raw[0:4096:2], raw[1:4096:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def _decode(raw: bytes, encoding: str) -> str:
    try:
        return raw.decode(encoding)
    except UnicodeError as error:
        raise DataError(
            f"The text is not valid {encoding} ({error}). "
            "Pass the right encoding=, or save the file again as UTF-8."
        ) from None


def _unmarked_to_utf8(raw: bytes) -> bytes:
    try:
        raw.decode()
        return raw
    except UnicodeDecodeError as error:
        text, stray = raw.decode("cp1252", errors="replace"), error.start
    if _UTF8_AS_WESTERN.search(text):
        line = raw.count(b"\n", 0, stray) + 1
        raise DataError(
            f"The text is UTF-8, but line {line} has a character in another encoding. "
            "Retype it, or pass encoding='latin-1' and accept garbled accents."
        )
    if odd := _NOT_WESTERN.search(text):
        line = text.count("\n", 0, odd.start()) + 1
        raise DataError(
            f"The text is not UTF-8, and as Windows-1252 line {line} has {odd.group()!r}. "
            "Name its encoding: encoding='cp1250' (Central European), 'cp1251' (Cyrillic), "
            "'cp1252', 'cp1256' (Arabic), 'gbk', 'cp932', 'cp949', 'mac_roman' or another."
        )
    return text.encode()

"""Bytes to text, whichever Unicode form and line ends the editor chose."""

import codecs
import re

from shorthop.api.errors import InputError

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Without a mark, the zero bytes around a first ASCII character tell the wide forms apart.
_ZEROS = (
    (rb"\0\0\0[^\0]", "utf-32-be"),
    (rb"[^\0]\0\0\0", "utf-32-le"),
    (rb"\0[^\0]", "utf-16-be"),
    (rb"[^\0]\0", "utf-16-le"),
)


def decode(
    data: bytes, source: str, encoding: str | None = None, *, fix: str = "save the file as UTF-8"
) -> str:
    """Text with LF line ends and no byte-order mark.

    A mark overrides `encoding`. A code page is never guessed: the error ends with `fix`.
    """
    encoding = (
        next((name for mark, name in _MARKS if data.startswith(mark)), None)
        or encoding
        or next((name for zeros, name in _ZEROS if re.match(zeros, data)), "utf-8")
    )
    if data.startswith((b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")):
        raise InputError("", "", "is an archive or a workbook; unpack or export it", source)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = _unix_lines(data[: error.start].decode(encoding, "replace")).count("\n") + 1
        cause = f"byte 0x{data[error.start]:02X} is not valid {encoding.upper()}; {fix}"
        raise InputError("", "", cause, f"{source}:{line}") from None
    except (LookupError, UnicodeError):
        raise InputError("", "", f"unknown encoding {encoding!r}", source) from None
    if "\0" in text:
        raise InputError("", "", "is not text, or mixes UTF-16 with another encoding", source)
    # Files that were joined keep a mark each, and DOS tools end a file with Ctrl-Z.
    return _unix_lines(text).lstrip("\ufeff").replace("\n\ufeff", "\n").removesuffix("\x1a")


def _unix_lines(text: str) -> str:
    return re.sub(r"\r\r\n|\r\n?", "\n", text) if "\r" in text else text

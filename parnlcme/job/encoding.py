"""Bytes as people save them, turned into text."""

import codecs
import re
from pathlib import Path

from parnlcme.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit // 10**6} MB")
    return data


def decode(data: bytes) -> str:
    """With plain line ends. Keys and numbers are ASCII, so a code page garbles only labels."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    start = data[:200]
    if encoding is None and start.count(0) > len(start) / 4:  # in UTF-16, half of ASCII is zeros
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = data.decode(encoding or "cp1252", errors="replace")
    if "\0" in text.rstrip("\0"):
        raise InputError("this is not a text file")
    text = text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\r\n", "\n")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def without_fences(text: str) -> str:
    """With empty lines in place of the ``` that come with text copied from a page."""
    return re.sub(r"^[ \t]*```\w*[ \t]*$", "", text, flags=re.M) if "```" in text else text

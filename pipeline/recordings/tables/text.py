"""Bytes to text, and text to the numbers that people write."""

import codecs
import gzip
import json
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from io import BufferedIOBase
from pathlib import Path
from typing import Any

import chardet

from pipeline.errors import InputError
from pipeline.recordings import file_messages, limits
from pipeline.recordings.tables import words

HEAD_BYTES = 2**16
_OPENING_BYTES = 2**13
NO_STORED_VALUE = "#NO VALUE!"  # stands for a formula that no spreadsheet has computed
ERRORS = frozenset([*words.spellings("cells", "error"), NO_STORED_VALUE.lower()])
BLANKS = ERRORS | {
    form
    for word in words.spellings("cells", "missing") + words.spellings("cells", "unknown")
    for form in (word, words.unaccented(word), word.rstrip("."), word.replace(".", ""))
}
BLANKS |= {word.replace(".", ". ").strip() for word in BLANKS if word.count(".") > 1}  # k. A.
BLANKS |= {mark * count for mark in "-–—.?*_" for count in range(1, 7)} | {"", "/"}

WESTERN = "cp1252"
UTF8 = ("ascii", "utf-8", "utf-8-sig")
_UNICODE = (*UTF8, "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_CYRILLIC = "cp1251"
_SURELY_CYRILLIC = 0.12  # chardet's confidence. Western words reach 0.1
_SHORTEST_TELLING_WORD = 3  # the French `à` is a Russian word too

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)


def is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(3) == b"\x1f\x8b\x08"


def open_bytes(path: Path) -> BufferedIOBase:
    if not is_gzipped(path):
        return path.open("rb")
    status = path.stat()
    _check_unpacked(path, status.st_size, status.st_mtime_ns)
    return gzip.open(path, "rb")


@lru_cache(maxsize=64)
def _check_unpacked(path: Path, *version: int) -> None:
    """By unpacking it, once for each `version`: the size that a gzip file states can be wrong."""
    with gzip.open(path, "rb") as file:
        while file.read(2**20):
            limits.check_expansion(path, file.tell())
            limits.check_size(path, file.tell(), limits.MAX_TABLE_BYTES)


def read_head(path: Path) -> bytes:
    with open_bytes(path) as file:
        return file.read(HEAD_BYTES)


def detect_encoding(data: bytes, code_page: str | None = None) -> str:
    """Returns the bytes' Unicode encoding, or if they have none, `code_page` or Western Windows.

    Left to choose among all code pages, a detector takes a lone `µ` or `é` for another letter.
    """
    encoding = _likeliest(data, (*_UNICODE, WESTERN))[0]
    if encoding in _UNICODE:
        return encoding
    try:
        return codecs.lookup(code_page or WESTERN).name
    except LookupError:
        raise InputError(file_messages.encoding_unknown(code_page)) from None


def decode(data: bytes, code_page: str | None = None) -> str:
    """Returns the text, with U+FFFD for a byte that its encoding lacks."""
    return data.decode(detect_encoding(data, code_page), errors="replace")


def looks_garbled(texts: Iterable[str]) -> bool:
    """Whether texts that were read as Western have bytes that it lacks, or are Cyrillic."""
    accented = " ".join(
        word
        for word in " ".join(texts).split()
        if not word.isascii() and len(word) >= _SHORTEST_TELLING_WORD
    )
    if not accented:
        return False
    if "\ufffd" in accented:
        return True
    encoding, confidence = _likeliest(accented.encode(WESTERN, "ignore"), (WESTERN, _CYRILLIC))
    return encoding == _CYRILLIC and confidence >= _SURELY_CYRILLIC


def _likeliest(data: bytes, encodings: tuple[str, ...]) -> tuple[str, float]:
    """Returns the one of these encodings that fits best, or "", and chardet's confidence in it."""
    result = chardet.detect(
        data,
        include_encodings=encodings,
        max_bytes=max(len(data), 1),  # a file's only accent may be in its last marker
        compat_names=False,
        no_match_encoding=WESTERN,
        empty_input_encoding=encodings[0],
    )
    return result["encoding"] or "", result["confidence"]


def opening_text(head: bytes) -> str:
    """Returns as much of a file's start as it takes to recognise a device's export."""
    return _decode_once(head[:_OPENING_BYTES])


@lru_cache(maxsize=64)  # each format asks in turn, for each file of an export
def _decode_once(opening: bytes) -> str:
    return decode(opening)


def first_line(head: bytes) -> str:
    """By which a device's text export is known."""
    return next(iter(opening_text(head).strip().splitlines()), "").strip('" ')


def read_text(path: Path, code_page: str | None = None) -> str:
    return decode(b"".join(blocks(path)), code_page).rstrip("\x1a")  # DOS's end-of-file mark


def blocks(path: Path) -> Iterator[bytes]:
    """The bytes of a file that has to be held whole."""
    limits.check_size(path, path.stat().st_size, limits.MAX_UNSTREAMED_BYTES)
    with open_bytes(path) as file:
        while block := file.read(2**20):
            limits.check_size(path, file.tell(), limits.MAX_UNSTREAMED_BYTES)
            yield block


def json_object(content: str) -> dict[str, Any] | None:
    with suppress(json.JSONDecodeError):
        if isinstance(found := json.loads(content), dict):
            return found
    return None


def tidy(cell: str) -> str:
    """Without stray or invisible spaces, and with accents in one form."""
    if cell.isascii():
        return cell.strip()
    cell = re.sub("[\ufeff\u200b\u200e\u200f]", "", cell)
    return unicodedata.normalize("NFC", cell).replace("\xa0", " ").strip()


def simplified(text: str) -> str:
    """The form in which two spellings of one word or phrase compare equal."""
    return " ".join(tidy(text).casefold().split())


def is_blank(cell: str) -> bool:
    return cell.strip().lower() in BLANKS


def is_error(cell: str) -> bool:
    """Whether it is a formula that failed, or one that found nothing and says `#N/A`."""
    return cell.startswith("#") and is_blank(cell)


def number(cell: str) -> float | None:
    """A number with a decimal point or comma, or None."""
    cell = cell.strip().replace("−", "-")
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None

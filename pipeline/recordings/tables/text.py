"""Bytes to text, and text to the numbers and times that people write."""

import codecs
import gzip
import json
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, time
from functools import lru_cache
from io import BufferedIOBase
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.recordings import limits
from pipeline.recordings.tables import words

HEAD_BYTES = 2**16
DAY_S = 86_400
NO_DATE = date(1900, 1, 1)  # the date of a clock that gives only the time of day
ERRORS = frozenset(words.spellings("cells", "error"))  # a formula that failed
BLANKS = ERRORS | {
    form
    for word in words.spellings("cells", "missing") + words.spellings("cells", "unknown")
    for form in (word, words.unaccented(word), word.rstrip("."), word.replace(".", ""))
}
BLANKS |= {word.replace(".", ". ").strip() for word in BLANKS if word.count(".") > 1}  # k. A.
BLANKS |= {mark * count for mark in "-–—.?*_" for count in range(1, 7)} | {"", "/"}

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?) ?(?:([ap])\.?m\.?)?", re.IGNORECASE)
_LOCAL_CLOCK = re.compile(
    r"(\d\d?)(?:\.(\d\d)\.(\d\d(?:[.,]\d+)?)"  # 14.32.10
    r"| ?[hu] ?(\d\d)(?: ?(?:min|m|:) ?(?:(\d\d) ?s?)?)?"  # 14h32, 14h32m10s
    r"|[.:](\d\d)(?:[.:](\d\d))? ?(?:h|hs|hrs|u|uur|uhr))",  # 14.32 Uhr
    re.IGNORECASE,
)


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
    """What the bytes mark or prove; otherwise `code_page`, or Western Windows."""
    for mark, encoding in _BOMS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > 0.6 * len(odd) and 0 not in even[:8]:
        return "utf-16-le"
    if even.count(0) > 0.6 * len(even) and 0 not in odd[:8]:
        return "utf-16-be"
    try:
        # Incremental, because a file's head may end in the middle of a character.
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        lenient = data.decode("utf-8", errors="replace")
        strays = lenient.count("\ufffd")
        if code_page is None and len(re.findall("[\xa0-\u024f]", lenient)) > strays:
            return "utf-8"  # edited since in a program that writes the code page
        try:
            return codecs.lookup(code_page or "cp1252").name
        except LookupError:
            raise InputError(
                f"data.encoding: {code_page!r} is not a known encoding. Use a name such as cp1251."
            ) from None
    return "utf-8"


def decode(data: bytes, code_page: str | None = None) -> str:
    encoding = detect_encoding(data, code_page)
    if not encoding.startswith("utf-8"):
        return data.decode(encoding, errors="replace")
    escaped = data.decode(encoding, errors="surrogateescape")
    if escaped.isascii():
        return escaped
    stray = "[\udc80-\udcff]"
    return re.sub(stray, lambda m: bytes([ord(m[0]) - 0xDC00]).decode("cp1252", "replace"), escaped)


def looks_garbled(text: str) -> bool:
    """Cyrillic, Polish or Japanese text read as Western shows as accents and signs."""
    return bool(re.search(r"[\xa1-\xff]{4}|\ufffd|[a-z][³¹¿¥£][a-z]", text))


def first_line(head: bytes) -> str:
    """By which a device's text export is known."""
    return next(iter(decode(head[:2048]).strip().splitlines()), "").strip('" ')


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


def number(cell: str) -> float | None:
    """A number with a decimal point or comma, or None."""
    cell = cell.strip().replace("−", "-")
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def with_colons(cell: str) -> str:
    """`14.32.10`, `14h32`, `14:32:10:05` or `'[14:32:10]'` as `hh:mm:ss`; others as they are."""
    if cell.startswith(("'", "[")) and ":" in cell:
        cell = cell.strip("'[] ")
    if cell.count(":") == 3 and re.fullmatch(r"[\d:]+:\d{2,3}", cell):
        return ".".join(cell.rsplit(":", 1))
    match = _LOCAL_CLOCK.fullmatch(cell)
    return _colons(match) if match else cell


def _colons(match: re.Match[str]) -> str:
    return ":".join([*filter(None, match.groups()), "00"][:3])


def clock_seconds(cell: str) -> float | None:
    """The seconds in `mm:ss`, `hh:mm:ss` or `h:mm PM`, or None."""
    match = _CLOCK.fullmatch(with_colons(cell.strip()))
    if not match:
        return None
    hours, minutes, seconds, half = match.groups()
    seconds = seconds.replace(",", ".")
    if half and hours is None:
        hours, minutes, seconds = minutes, seconds, "0"
    if hours is not None and float(minutes) >= 60:
        return None
    hour = int(hours or 0)
    if half:
        hour = hour % 12 + (12 if half.lower() == "p" else 0)
    return hour * 3600 + float(minutes) * 60 + float(seconds)


def stamp(cell: str) -> datetime | None:
    """The wall clock in a date with a time, or None.

    A date that does not begin with its year could be either way round, so only its time is kept.
    """
    cell = cell.strip()
    if match := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)[T _]+(\d\d?:\d\d.*)", cell):
        year, month, day, rest = match.groups()
        hour, rest = rest.split(":", 1)
        try:
            written = f"{year}-{month:0>2}-{day:0>2}T{hour:0>2}:{rest}"
            return datetime.fromisoformat(written).replace(tzinfo=None)
        except ValueError:
            return None
    cell = re.sub(r"(?<=\d{4} )(\d\d?)[.h](\d\d)(?:\.(\d\d))?$", _colons, cell)  # 04.03.2024 14.32
    day = r"(?:\d\d?[-/.]\d\d?|\d\d?[- ][A-Za-z]{3,9}|[A-Za-z]{3,9} \d\d?,?)[-/. ]\d{2,4}"
    if match := re.fullmatch(day + r",? +(\d\d?:\d\d)(:[\d.,]+)?( ?[AaPp][Mm])?", cell):
        seconds = clock_seconds(f"{match[1]}{match[2] or ':00'}{match[3] or ''}")
        return None if seconds is None else undated(seconds)
    return None


def dated(written: str, *layouts: str) -> datetime | None:
    """By the first of these layouts of `strptime` that fits."""
    for layout in layouts:
        with suppress(ValueError):
            return datetime.strptime(written, layout)
    return None


def undated(seconds: float) -> datetime:
    """The clock at so many seconds past midnight on an unknown day."""
    whole, micro = divmod(round(seconds * 1e6) % (DAY_S * 10**6), 10**6)
    return datetime.combine(NO_DATE, time(whole // 3600, whole // 60 % 60, whole % 60, micro))


def seconds_between(earlier: datetime, later: datetime) -> float:
    """Where either clock lacks a date, the shorter way round the dial."""
    seconds = (later - earlier).total_seconds()
    if NO_DATE in (earlier.date(), later.date()):
        by_day = datetime.combine(NO_DATE, later.time()) - datetime.combine(NO_DATE, earlier.time())
        return (by_day.total_seconds() + DAY_S / 2) % DAY_S - DAY_S / 2
    return seconds

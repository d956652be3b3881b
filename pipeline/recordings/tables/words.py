"""Looking up the words of words.toml."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from pathlib import Path

SECONDS = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0}
_LANGUAGES = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
_LONGEST_HEADING = 80


def unaccented(text: str) -> str:
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))


def tokens(text: str) -> list[str]:
    """The runs of letters and of digits, in lower case and without accents."""
    return re.findall(r"[^\W\d_]+|\d+", unaccented(text).casefold())


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    return "".join(tokens(text))


def spellings(section: str, meaning: str) -> list[str]:
    """As the table writes them, in all languages."""
    lists = (language[section].get(meaning) for language in _LANGUAGES.values())
    return [word for words in lists if words for word in words.split(", ")]


def says(cell: str, *meanings: str) -> bool:
    """Whether the whole cell is a word with one of these meanings."""
    return any(key(cell) in _keys("cells", meaning) for meaning in meanings)


def is_total(cell: str) -> bool:
    """Whether it heads a row of statistics, as `Mean` and `Total (n)` do."""
    return says(cell.split()[0], "total") or says(cell, "total")


def unit(word: str) -> str | None:
    """The table's name for a unit: `min` for `Minuten`."""
    return _meanings("units").get(key(word))


@lru_cache(maxsize=4096)
def parts(heading: str, section: str = "headings") -> tuple[str, ...] | None:
    """The meanings and units that a heading is made of; None if it has a word that is unknown."""
    if len(heading) > _LONGEST_HEADING:
        return None
    pieces = tokens(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))
    letters = "".join(pieces)
    breaks = {len("".join(pieces[:count])) for count in range(len(pieces) + 1)}
    known = _meanings("units") | _meanings(section)
    # From the end backwards, so that a compound such as `Kippbeginn` falls into its longest words.
    rest: dict[int, tuple[str, ...]] = {len(letters): ()}
    for start in reversed(range(len(letters))):
        for end in sorted(rest, reverse=True):
            word = letters[start:end]
            stands_alone = start in breaks and end in breaks
            if word in known and (stands_alone or len(word) > 2 or word in ("id", "nr", "up")):
                rest[start] = (known[word], *rest[end])
                break
    return tuple(part for part in rest[0] if part != "filler") if 0 in rest else None


@cache
def _keys(section: str, meaning: str) -> frozenset[str]:
    return frozenset(map(key, spellings(section, meaning)))


@cache
def _meanings(section: str) -> dict[str, str]:
    meanings = (meaning for language in _LANGUAGES.values() for meaning in language[section])
    return {word: meaning for meaning in meanings for word in _keys(section, meaning)}

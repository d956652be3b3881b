"""What a manifest's heading means: the field that it names, its unit, and where its times start."""

import re
from dataclasses import dataclass
from functools import lru_cache

from pipeline.recordings.tables import words
from pipeline.recordings.tables.heading_grammar import ParsedHeading, parse_heading

MOMENTS = ("tilt", "syncope", "tilt_down", "ntg")
MEASURES = ("age", "height", "weight")
FIELDS: tuple[str, ...] = (
    "subject",
    "label",
    "files",
    *MOMENTS,
    *MEASURES,
    "sex",
    "group",
    "centre",
)
FIELDS += ("offsets", "simulated")
_PROPER = {words.key(field): field for field in FIELDS} | {"center": "centre"}
_UNITS = {"ms", "s", "min", "h", "days", "weeks", "months", "years"}
_UNITS |= {"mm", "cm", "m", "inches", "g", "kg", "lb"}
_TIMING = {"time", "clock", "start"}
_LASTING, _A_TEST = {"time", "until", "length"}, ({"tilt"}, {"test"})
# What names a row, best first. A patient may have had several tests, so may be a group instead.
_IDENTITIES = (
    {"test", "id"},
    {"tilt", "id"},
    {"recording", "id"},
    {"subject", "id"},
    {"subject"},
    {"patient", "id"},
    {"patient"},
    {"id"},
)
_ELISION = re.compile(r"\b[dl]['’]", re.IGNORECASE)  # the d of `d'examen` is no day
_LONE_HR = re.compile(r"(?<![a-z])hr(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class Heading:
    name: str  # without its bracket
    field: str | None  # what it names beyond doubt
    rank: int  # 0 for the field's proper name; of two headings for one field, the lower is better
    meanings: frozenset[str]  # of the name's words, as far as they are known
    unit: str | None  # or a form of time, such as `mm:ss`
    origin: str | None  # `tilt` or `ntg`, if its times count from there
    legend: dict[str, str]  # from a bracket such as `(1=male, 2=female)`
    unclear: str  # a bracket that is not understood
    says_origin: bool  # whether it says where its times count from, if only from the start

    def is_proper_name_of(self, field: str) -> bool:
        return self.field == field and not self.rank

    @property
    def names_a_person(self) -> bool:
        """As `Patient ID`, `Name` or `Date of birth` do, but `Patient weight` does not."""
        if self.meanings & {"files", "test", "label", "sex", "syncope", *MEASURES}:
            return False
        if "?" in self.meanings and not self.meanings & {"id", "private"}:
            return False
        return bool(self.meanings & {"patient", "subject", "private", "group"})

    @property
    def ends_the_test(self) -> str | None:
        """The field that it would be, if it looks like a time at which the tilt ended."""
        if self.meanings & {"label", *MEASURES}:
            return None
        if "length" in self.meanings and self.meanings & {"syncope", "symptom"}:
            return None
        if "syncope" in self.meanings:
            return "syncope"
        lasts = self.meanings & {"until", "length"} and self.meanings & {"tilt", "test"}
        return "tilt_down" if lasts or self.meanings & {"end", "symptom", "time_upright"} else None


@lru_cache(maxsize=2**15)
def read_heading(heading: str) -> Heading:
    parsed = parse_heading(heading)
    plain_name, plain_bracket = _plain_words(parsed)
    name_parts = words.parts(plain_name)
    if name_parts and name_parts[-1] == "after" and "tilt" not in name_parts:
        name_parts = (*name_parts[:-1], "until")  # `Syncope after (min)` is the time until it
    # In a bracket, `in` is a unit and no preposition.
    bracket_parts = ("inches",) if parsed.bracket.lower() == "in" else words.parts(plain_bracket)
    in_name, name_origin = _split_origin(name_parts or _known_parts(plain_name))
    in_bracket, bracket_origin = _split_origin(bracket_parts or ())
    if in_name & set(MEASURES):  # as in `Age at test`
        in_name -= {"test", "tilt"}
        in_bracket -= {"test", "tilt"}

    meanings = (in_name - _UNITS) | (in_bracket & {"end"})
    field, rank = _field(meanings) if name_parts else (None, 0)
    if words.key(parsed.name) in _PROPER and "end" not in in_bracket:
        field, rank = _PROPER[words.key(parsed.name)], 0
    origin = bracket_origin or name_origin or _implied_origin(meanings)
    is_clear = (
        bracket_parts is not None
        and "°" not in heading
        and in_bracket <= _UNITS | _TIMING | {"end", "id"}
        and len((in_name | in_bracket) & _UNITS) < 2
        and origin != "?"
    )
    return Heading(
        parsed.name,
        field,
        rank,
        frozenset(meanings),
        unit=parsed.time_format or _unit(in_name | in_bracket),
        origin=origin if origin in ("tilt", "ntg") else None,
        legend=_legend(parsed.bracket),
        unclear="" if is_clear else parsed.bracket or parsed.name,
        says_origin=origin is not None,
    )


def _plain_words(parsed: ParsedHeading) -> tuple[str, str]:
    """Returns the name and the bracket, without the letters that would pass for units."""
    name = _ELISION.sub("", parsed.without_time_format(parsed.name))
    bracket = _ELISION.sub("", parsed.without_time_format(parsed.bracket))
    # Only a bracket's `hr` is hours. Anywhere else it is the heart rate.
    return _LONE_HR.sub("pulse", name), re.sub(r"\bHR\b", "pulse", bracket)


def _unit(parts: set[str]) -> str | None:
    if units := parts & _UNITS:
        return min(units)
    return "clock" if "clock" in parts else None


def _implied_origin(meanings: set[str]) -> str | None:
    """Returns `tilt` for a heading such as `Time to syncope` or `Tilt duration`."""
    is_latency = "until" in meanings and meanings & {"syncope", "symptom", "end", "ntg"}
    is_duration = meanings & {"until", "length"} and meanings - _LASTING in _A_TEST
    return "tilt" if is_latency or is_duration or "time_upright" in meanings else None


def _legend(bracket: str) -> dict[str, str]:
    """Each code's meaning, from `1=male, 2=female`, `1: male`, `1 male` or `male=1`."""
    legend = {}
    for entry in re.split(r"[,;/|]| +(?=\d+ ?[=:])|(?<=[=:]\d) +", bracket):
        match = re.fullmatch(r"(.+?) *[=:] *(.+)|(\d) +(?:[-–] +)?(\D+)", entry.strip())
        if match:
            sides = filter(None, match.groups())
            code, meaning = sorted(sides, key=lambda side: (not side.isdigit(), len(side)))
            legend[code] = meaning
    return legend


def _known_parts(name: str) -> tuple[str, ...]:
    pieces = re.findall(r"[^\W\d_]+", name)
    # Among unknown words, a lone letter is a unit only at the end.
    pieces = [piece for piece in pieces[:-1] if len(piece) > 1] + pieces[-1:]
    return tuple(part for piece in pieces for part in words.parts(piece) or ("?",))


def _split_origin(parts: tuple[str, ...]) -> tuple[set[str], str | None]:
    """The parts less a phrase such as `after the tilt`, and what that phrase counts from."""
    if "after" not in parts:
        return set(parts), None
    at = parts.index("after")
    phrase = set(parts[at + 1 :])
    rest = set(parts[:at]) | (phrase & _UNITS)
    phrase -= _UNITS
    if phrase and phrase <= {"start", "recording", "files"}:
        return rest, "recording"
    event = phrase - _TIMING
    return rest, event.pop() if event in ({"tilt"}, {"ntg"}) else "?"


def _field(meanings: set[str]) -> tuple[str | None, int]:
    if meanings in _IDENTITIES:
        return "subject", 1 + _IDENTITIES.index(meanings)
    event = meanings - _TIMING
    rank = 1 if meanings & _TIMING else 2  # a bare `Synkope` may well hold yes and no
    if event in ({"tilt"}, {"syncope"}, {"ntg"}):
        return event.pop(), rank
    if event in ({"until", "syncope"}, {"until", "ntg"}):
        return min(event), 3
    if meanings - {"time", "clock"} == {"tilt", "end"}:
        return "tilt_down", 1
    if meanings - {"tilt", "test"} == {"label"}:
        return "label", 1
    if meanings - {"recording"} == {"files"} or meanings == {"files", "private"}:
        return "files", 1
    if meanings == {"recording"}:
        return "files", 2
    rest = meanings - {"patient", "subject"}
    if rest == {"age", "sex"}:
        return "age", 2  # as in `23/F`, which gives the sex too
    if len(rest) == 1 and rest <= {*MEASURES, "sex"}:
        return rest.pop(), 1
    if meanings in ({"offsets"}, {"group"}):
        return min(meanings), 20
    return None, 0

"""What devices and people call each channel."""

import re
from collections.abc import Collection, Iterable
from functools import lru_cache

from pipeline.recordings.channels.catalogue import EEG_PREFIX, OPTIONAL, STANDARD
from pipeline.recordings.channels.channel_row import Channel
from pipeline.recordings.channels.units import factor
from pipeline.recordings.tables import words

# The heart rate, unless they are the high-frequency power or a pulse wave.
DOUBTFUL_RATES = ("hf", "pulse")
_LAST = 50
_ELECTRODE = r"(?:fp|af|fc|ft|cp|tp|po|f|c|t|p|o)(?:z|10|[1-9])"
_LEAD = re.compile(rf"({_ELECTRODE})(?: ?[-:_–] ?({_ELECTRODE}|[am][12]|ref|avg?|le|car))?")
squeeze = words.key  # only the letters and digits, in lower case and without accents


def _by_alias(rows: Iterable[Channel]) -> dict[str, tuple[str, int]]:
    """Each alias with its channel's name and its rank. The name itself ranks first."""
    return {
        alias: (row.name, rank)
        for row in rows
        for rank, alias in enumerate([squeeze(row.name), *row.aliases.split()])
    }


_STANDARD_ALIASES = _by_alias(STANDARD.values())
_OPTIONAL_ALIASES = _by_alias(OPTIONAL.values())


def recognise_optional(label: str, opted_in: Collection[str]) -> tuple[str, int] | None:
    """The name and rank of the optional channel that the label means, if it is in `opted_in`."""
    match = _OPTIONAL_ALIASES.get(squeeze(label)) if opted_in else None
    return match if match and match[0] in opted_in else None


@lru_cache(maxsize=4096)
def recognise(label: str, unit: str = "") -> tuple[str, int] | None:
    """The canonical name, and a rank that is lower for a better source of it; None if unknown."""
    if squeeze(label) == "si" and factor(unit, "ml/m2"):
        return "SVI", _LAST  # the stroke index, and not the stiffness index
    if squeeze(label) in DOUBTFUL_RATES and factor(unit, "bpm") == 1:
        return "HR", _LAST
    if known := _STANDARD_ALIASES.get(squeeze(label)):
        return known
    said = set(words.parts(label, "channels") or ())
    # `Mean RR` is an interval, though `RR syst` is a pressure.
    may_be_interval = "rr" in words.tokens(label) and not factor(unit, "mmHg")
    kinds = {"SYS", "DIA"} if may_be_interval else {"SYS", "DIA", "MAP"}
    if len(said) == 2 and "pressure" in said and said & kinds:
        return min(said & kinds), _LAST
    if said in ({"SYS"}, {"DIA"}):
        return said.pop(), _LAST
    lower = label.strip().lower().removeprefix("pol ")
    if re.match(r"e[ck]g(?![a-z])", lower):
        derived = re.search(r"rate|quality|peak|phase|onset|offset|[ _](hr|rri?)$", lower)
        is_timing = factor(unit, "s") or factor(unit, "bpm")
        return None if derived or is_timing else ("ECG", _LAST)
    # These are also the names that R gives to any column, hence the unit.
    is_lead = re.fullmatch(r"(ml|lead ?)?(i|iii|av[rlf]|v[1-6]?)", lower)
    if (is_lead and factor(unit, "uV") in (1, 1000)) or re.fullmatch("mcl[1-6]?", lower):
        return "ECG", _LAST + 1
    prefix = re.match(r"eeg(?![a-z])[ _:-]*", lower)
    rest = lower[prefix.end() :] if prefix else lower
    if lead := _LEAD.fullmatch(rest.rstrip(".")):
        sites = [_spelt(site) for site in lead.groups() if site and site != "ref"]
        return EEG_PREFIX + "-".join(sites), 0
    if prefix:
        own = label.strip()[len(label.strip()) - len(rest) :]
        return EEG_PREFIX + (re.sub("-ref$", "", own, flags=re.IGNORECASE) or "1"), 0
    return None


def begins_a_short_name(label: str) -> bool:
    """Whether a label that is unknown could be a channel's, such as `BP`, that was cut short."""
    key = squeeze(label)
    is_prefix = any(alias.startswith(key) for alias in _STANDARD_ALIASES if len(alias) <= 5)
    return is_prefix and recognise(label) is None


def _spelt(electrode: str) -> str:
    return electrode.upper().replace("FP", "Fp").replace("Z", "z")

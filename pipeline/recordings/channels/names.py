"""What devices and people call each channel."""

import re
from functools import lru_cache

from pipeline.recordings.channels.catalogue import BEAT_CHANNELS, EEG_PREFIX, WAVEFORMS
from pipeline.recordings.channels.units import factor
from pipeline.recordings.tables import words

# Best first: a reconstructed brachial pressure is preferred to the finger's, lead II to others.
_ALIASES = {
    "SYS": "resys sbp systolic systolicpressure systolicbp systolicbloodpressure sysbp bpsys fisys "
    "syst systole abpsys artsys abps rrsys rrsyst systolisch systolique sistolica pas tas "
    "sabp artsbp",
    "DIA": "redia dbp diastolic diastolicpressure diastolicbp diastolicbloodpressure diabp bpdia "
    "fidia dias diast diastole abpdia abpdias artdia artdias abpd rrdia rrdiast diastolisch "
    "diastolique diastolica pad tad dabp artdbp",
    "MAP": "remap mbp meanpressure meanarterialpressure meanarterial meanbp bpmean fimap abpmean "
    "artmean abpm mitteldruck pam tam mabp artmbp",
    "HR": "hrap heartrate hrecg pulserate hartslag hartfrequentie herzfrequenz pulsfrequenz fc "
    "herzrate frequencecardiaque frecuenciacardiaca frequenciacardiaca frequenzacardiaca "
    "puls pols pouls pulso polso",
    "IBI": "interbeatinterval pulseinterval rri rrinterval rrint rr rrintervals rrintervall "
    "rrintervalle intervallerr intervalorr intervallorr nni nninterval nnintervals",
    "LVET": "leftventricularejectiontime ejectiontime",
    "SV": "strokevolume slagvolume schlagvolumen",
    "CO": "cardiacoutput hartminuutvolume herzzeitvolumen hzv debitcardiaque gastocardiaco",
    "SVR": "totalperipheralresistancecgs tpr totalperipheralresistance "
    "systemicvascularresistance totalperipheralresistancemedicalunit",
    "SVI": "strokevolumeindex strokeindex",
    "CI": "cardiacindex",
    "SVRI": "tpri systemicvascularresistanceindex",
    "dPdt": "maximumslope dpdtmax",
    "BP": "rebap abp art bloodpressure arterialpressure brachialpressure fiap fingerpressure "
    "bloeddruk blutdruck blodtryk pressionarterielle presionarterial pressaoarterial nibp",
    "ECG": "ekg ecgii ii mlii leadii electrocardiogram",
    "PPG": "pleth plethy bvp photoplethysmogram",
    "ICG": "dzdt icgder",
}
_KNOWN = {
    alias: (name, rank)
    for name in BEAT_CHANNELS | WAVEFORMS
    for rank, alias in enumerate([name.lower().replace("_", ""), *_ALIASES.get(name, "").split()])
}
# The heart rate, unless they are the high-frequency power or a pulse wave.
DOUBTFUL_RATES = ("hf", "pulse")
_LAST = 50
_ELECTRODE = r"(?:fp|af|fc|ft|cp|tp|po|f|c|t|p|o)(?:z|10|[1-9])"
_LEAD = re.compile(rf"({_ELECTRODE})(?: ?[-:_–] ?({_ELECTRODE}|[am][12]|ref|avg?|le|car))?")
_TIME = re.compile(
    r"(elapsed|clock|beat|rel|relative|date|phone|unix|utc|local)?time(stamps?|s|ofday)?|date|tid"
)
_SUFFIXES = "|".join(word for unit in ("ms", "s", "min") for word in words.spellings("units", unit))
_SUFFIXES += "|mmhg|kpa|bpm|[uµμm]?v|ml"
squeeze = words.key  # only the letters and digits, in lower case and without accents


def split_unit(heading: str) -> tuple[str, str]:
    """`SYS (mmHg)`, `SYS[mmHg]` or `SYS_mmHg` as its label and unit."""
    heading = heading.strip().lstrip("#").strip().strip("'")
    match = (
        re.fullmatch(r"(.+?)\s*\(((?:[^()]|\([^()]*\))*)\)", heading)
        or re.fullmatch(r"(.+?)\s*\[([^\[\]]*)\]", heading)
        or re.fullmatch(rf"(.+?)(?: (?:in|en|em) |[ _/]+)({_SUFFIXES})", heading, re.IGNORECASE)
    )
    label, unit = (match[1], match[2].strip()) if match else (heading, "")
    if unit.rstrip(".").isalpha() and not factor(unit, "s") and words.unit(unit) in words.SECONDS:
        return label, words.unit(unit) or unit
    return label, unit


def is_time(label: str) -> bool:
    if _TIME.fullmatch(squeeze(label)) or (len(label) > 1 and words.unit(label) == "s"):
        return True
    if len(label) > 5 and words.unit(label) == "min":  # a short `min` may be a minimum
        return True
    return not is_marker(label) and words.parts(label) in (("time",), ("clock",))


def mentions_time(label: str) -> bool:
    """As `Time.1`, `Time BP` and `tHR` do."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label)
    return is_time(label) or any(map(is_time, words.tokens(spaced)))


def is_marker(label: str) -> bool:
    return words.parts(label, "channels") == ("marker",)


@lru_cache(maxsize=4096)
def recognise(label: str, unit: str = "") -> tuple[str, int] | None:
    """The canonical name, and a rank that is lower for a better source of it; None if unknown."""
    if squeeze(label) == "si" and factor(unit, "ml/m2"):
        return "SVI", _LAST  # the stroke index, and not the stiffness index
    if squeeze(label) in DOUBTFUL_RATES and factor(unit, "bpm") == 1:
        return "HR", _LAST
    if known := _KNOWN.get(squeeze(label)):
        return known
    said = set(words.parts(label, "channels") or ())
    # `Mean RR` is an interval, though `RR syst` is a pressure.
    kinds = {"SYS", "DIA"} if "rr" in words.tokens(label) else {"SYS", "DIA", "MAP"}
    if len(said) == 2 and "pressure" in said and said & kinds:
        return min(said & kinds), _LAST
    if said in ({"SYS"}, {"DIA"}):
        return said.pop(), _LAST
    lower = label.strip().lower().removeprefix("pol ")
    if re.match(r"e[ck]g(?![a-z])", lower):
        derived = re.search(r"rate|quality|peak|phase|onset|offset|[ _](hr|rri?)$", lower)
        return None if derived or unit.lower() in ("bpm", "ms", "s") else ("ECG", _LAST)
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


def _spelt(electrode: str) -> str:
    return electrode.upper().replace("FP", "Fp").replace("Z", "z")

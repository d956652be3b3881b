"""Factors from the units that devices use to the canonical ones."""

import re
import unicodedata

_RESISTANCE = {"dyns/cm5": 1.0, "mmhgmin/l": 80.0, "wu": 80.0, "mmhgs/ml": 1333.22, "mu": 1333.22}
_VOLTS = {"nv": 1e-3, "uv": 1.0, "microv": 1.0, "microvolt": 1.0, "mv": 1e3, "v": 1e6, "volt": 1e6}
_VOLTS |= dict.fromkeys(("uvolt", "muv", "mcv", "microvol", "mikrovolt"), 1.0)  # EDF has 8 letters
_VOLTS |= {"millivolt": 1e3, "mvolt": 1e3, "мкв": 1.0, "мв": 1e3}
# What a micro sign becomes in another code page, or where it cannot be written.
_LOST_MICRO = re.compile(r"(?![µμ][Vv]$)[^A-Za-z0-9\s(\[\"']+(?=[Vv]$)")
_SECONDS = {"s": 1.0, "sec": 1.0, "second": 1.0, "min": 60.0, "minute": 60.0, "h": 3600.0}
_SECONDS |= {"ms": 1e-3, "msec": 1e-3, "milli": 1e-3, "millisecond": 1e-3, "us": 1e-6, "usec": 1e-6}
_SECONDS |= {"cs": 0.01}
_TICKS = re.compile(r"1/([1-9]\d*)s")  # as a Bluetooth chest strap's intervals are in 1/1024 s

_PER_MINUTE = ("1", "", "beats", "b", "slagen", "schläge", "batt", "lat", "sl", "s", "bat")

# By canonical unit; the spellings are those that `_plain` leaves.
_FACTORS: dict[str, dict[str, float]] = {
    "s": _SECONDS,
    "ms": {unit: factor * 1000 for unit, factor in _SECONDS.items()},
    "uV": _VOLTS,
    "mV": {unit: factor / 1000 for unit, factor in _VOLTS.items()},
    "mmHg": {"torr": 1.0, "kpa": 7.50062, "pa": 0.00750062, "cmh2o": 0.735559, "mbar": 0.750062},
    "bpm": {f"{beats}/min": 1.0 for beats in _PER_MINUTE}
    | {"min-1": 1.0, "lpm": 1.0, "spm": 1.0, "hz": 60.0},
    "ml": {"l": 1000.0, "cm3": 1.0, "ml/beat": 1.0},
    "l/min": {"lpm": 1.0, "ml/min": 0.001, "ml/s": 0.06, "l/s": 60.0},
    "ml/m2": {"ml/beat/m2": 1.0, "l/m2": 1000.0},
    "l/min/m2": {"lpm/m2": 1.0, "l/minm2": 1.0, "ml/min/m2": 0.001},
    "dyn.s/cm5": _RESISTANCE,
    "dyn.s.m2/cm5": {
        spelling: factor
        for unit, factor in _RESISTANCE.items()
        for spelling in (unit.replace("/", "m2/"), f"{unit}m2", f"{unit}/m2")
    },
    "mmHg/s": {"mmhg/ms": 1000.0, "kpa/s": 7.50062},
    "mmHg.s": {"mmhgms": 0.001},
    "mmHg/min": {"mmhgbpm": 1.0, "bpmmmhg": 1.0},
    "mmHg.s/ml": {"mu": 1.0, "mmu": 0.001, "mmhgms/ml": 0.001, "dyns/cm5": 1 / 1333.22},
    "ml/mmHg": {"mu": 1.0, "mmu": 0.001},
    "%": {"fraction": 100.0},
    "ratio": {"%": 0.01, "1": 1.0},
    "Ohm/s": {"ω/s": 1.0, "mohm/s": 0.001},
}


def factor(unit: str, canonical: str) -> float | None:
    """What to multiply by, or None if the one cannot be turned into the other."""
    plain = _plain(unit)
    if plain == _plain(canonical):
        return 1.0
    factors = _FACTORS.get(canonical, {})
    if (ticks := _TICKS.fullmatch(plain)) and "s" in factors:
        return factors["s"] / int(ticks[1])
    return factors.get(plain) or factors.get(plain.removesuffix("s"))


def mended(unit: str) -> str:
    """`uV` for `?V`, `.V` and the like, which are never volts."""
    return "uV" if _LOST_MICRO.match(unit.strip()) else unit


def is_unit(word: str) -> bool:
    return any(factor(word, canonical) for canonical in _FACTORS)


def _plain(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", mended(unit)).lower().replace("μ", "u").replace("−", "-")
    unit = re.sub(r"[\s.*·⋅^()\[\]]", "", unit)
    unit = re.sub(r"^(dynes?|dyn|d)(sec|s)", "dyns", unit).replace("/sec", "/s")
    return re.sub("/?cm-5", "/cm5", unit)

"""What happened in one test, as far as its pressure and heart rate tell."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.cohort.subjects import TiltTest
from pipeline.errors import Excluded
from pipeline.findings import Finding
from pipeline.signals import orthostatic
from pipeline.signals.collapse import RESPONSES, Collapse, find_falls
from pipeline.signals.live.beats import PAUSE_S
from pipeline.signals.orthostatic import SUPINE_S, TACHYCARDIA_S, UPRIGHT_S, level
from pipeline.signals.pauses import Pause
from pipeline.signals.timeline import Timeline, timeline_of

LOST_AT_THE_END_S = 120  # a collapse can come and go in so long
AFTER_TILT_DOWN_S = 30  # a collapse may still deepen as the table goes down
# Why a column is empty.
NO_PRESSURE = "there is no pressure after the tilt"
PRESSURE_LOST = "the pressure is lost for most of the test, or at its end"
NO_RATE = "the heart rate is missing, or the signals are lost at a crucial time"
MAYBE_CUFF = "the pulse stops, which may be the heart's doing or the cuff's"
ONLY_MEAN = "there is only a mean pressure"
NO_LEVELS = "too little signal before the tilt, or in three minutes upright without a collapse"
TOO_SHORT = "the passive phase is shorter than ten minutes"
NO_DRUG_TIME = "no time of nitroglycerin is given, nor that there was none"
MAYBE_HYPOTENSION = "the heart rate rises enough, but a hypotension cannot be ruled out"


@dataclass(frozen=True)
class Response:
    """Times are in seconds from the tilt. It depends on no label and no age."""

    levels: dict[str, float]
    collapse: Collapse | None
    falls: list[Collapse]  # also those that were set aside
    blind: str | None  # why a collapse may have been missed
    pauses: list[Pause]
    longest_beat_s: float
    has_systolic: bool
    hypotension: str | None
    early_hypotension: str | None  # within the ten minutes of postural tachycardia
    rise_bpm: float
    passive_s: float  # until nitroglycerin, the collapse or the end
    ntg_s: float | None
    syncope_s: float | None  # as the manifest states it
    breaches: tuple[Finding, ...] = ()

    @property
    def collapsed(self) -> bool | None:
        return True if self.collapse else None if self.blind else False

    @property
    def sure_pauses(self) -> list[Pause]:
        return [pause for pause in self.pauses if pause.is_sure]


def whole_timeline(test: TiltTest, until_s: float | None = None) -> Timeline:
    line = timeline_of(
        test.recording, test.tilt, np.inf if until_s is None else test.tilt + until_s
    )
    if not line.rate.loc[0:].count() and not line.systolic.loc[0:].count():
        raise Excluded(
            "no pressure and no heart rate after the tilt; check the tilt's time, and the "
            "channels' names with task=check"
        )
    return line


def response_of(test: TiltTest, line: Timeline) -> Response:
    ntg, syncope, down, end = (
        None if time is None else time - test.tilt
        for time in (test.ntg, test.syncope, test.tilt_down, test.end)
    )
    if end is not None and end <= 0:
        raise Excluded("the test ends before the tilt; check the manifest's times")
    end = min(line.rate.index.max(), np.inf if end is None else end)
    # Beside a stated faint the whole recording is searched, so that a wrong time shows.
    latest = np.inf if down is None or syncope is not None else down + AFTER_TILT_DOWN_S
    falls = [fall for fall in find_falls(line) if fall.start_s < latest]
    collapse = next((fall for fall in falls if not fall.set_aside), None)

    known = line.driving.loc[0:end].notna()
    blind = None
    if not known.any():
        blind = NO_PRESSURE
    elif known.mean() < 0.5 or end - known.index[known].max() > LOST_AT_THE_END_S:
        blind = PRESSURE_LOST
    elif any(f.onset_s <= p.end and p.start <= f.end_s for f in falls for p in line.pauses):
        blind = MAYBE_CUFF

    passive = min(end, np.inf if ntg is None else ntg)
    # The run-up to a reflex is no orthostatic hypotension. A fall from the very tilt may be one.
    if collapse and (collapse.vasis != "3" or collapse.onset_s > UPRIGHT_S[0]):
        passive = min(passive, collapse.onset_s)
    series = {"sys": line.systolic, "dia": line.diastolic, "hr": line.rate}
    levels = {
        f"{posture}_{name}": level(values, start, min(stop, passive))
        for posture, (start, stop) in {"supine": SUPINE_S, "upright": UPRIGHT_S}.items()
        for name, values in series.items()
        if name != "sys" or line.has_systolic
    }
    hypotension, early = (
        orthostatic.hypotension(line, stop) if line.has_systolic else None
        for stop in (passive, min(passive, TACHYCARDIA_S))
    )
    return Response(
        levels,
        collapse,
        falls,
        blind,
        line.pauses,
        line.longest_beat_s,
        line.has_systolic,
        hypotension,
        early,
        orthostatic.sustained_rise(line, passive),
        float(passive),
        ntg,
        syncope,
    )


def criteria_met(
    found: Response, age: float | None, knows_ntg: bool
) -> tuple[dict[str, Any], dict[str, str]]:
    """The columns of summary.csv, and for those that the signals cannot tell, the reason."""
    row: dict[str, Any] = {"collapse": found.collapsed, "hypotension": found.hypotension}
    unknown, collapse = {}, found.collapse
    if collapse:
        provoked = found.ntg_s is not None and found.ntg_s < collapse.start_s
        row |= {"vasis": collapse.vasis, "response": RESPONSES.get(collapse.vasis or "")}
        row |= {"onset_s": collapse.onset_s, "nadir_s": collapse.nadir_s}
        row["nadir_sys"] = collapse.nadir if found.has_systolic else None
        row["phase"] = ("provoked" if provoked else "passive") if knows_ntg else None
        unknown = {"response": NO_RATE, "nadir_sys": ONLY_MEAN, "phase": NO_DRUG_TIME}
    elif found.blind:
        unknown = dict.fromkeys(("collapse", "response"), found.blind)
    else:
        row["response"] = "none"

    # A heart that is lost from sight in a collapse may have paused.
    seen = not (np.isnan(found.longest_beat_s) or found.pauses or (collapse and not collapse.vasis))
    if found.sure_pauses or seen:
        longest = max((p.longest_s for p in found.sure_pauses), default=found.longest_beat_s)
        row |= {"longest_pause_s": longest, "asystole": longest >= PAUSE_S}
    row["pots"], why_no_pots = _tachycardia(found, age)
    no_pressure = found.blind if found.blind == NO_PRESSURE else ONLY_MEAN
    unknown |= dict.fromkeys(
        ("longest_pause_s", "asystole"), MAYBE_CUFF if found.pauses else NO_RATE
    )
    unknown["pots"] = why_no_pots
    unknown["hypotension"] = NO_LEVELS if found.has_systolic else str(no_pressure)
    row |= found.levels | {"hr_rise": found.rise_bpm}
    return row, {name: why for name, why in unknown.items() if row.get(name) is None}


def _tachycardia(found: Response, age: float | None) -> tuple[bool | None, str]:
    if found.early_hypotension in ("classical", "delayed"):
        return False, ""
    if np.isnan(found.rise_bpm):
        return None, NO_RATE if np.isnan(found.longest_beat_s) else NO_LEVELS
    if found.rise_bpm >= orthostatic.tachycardia_limit(age):
        return (True, "") if found.early_hypotension else (None, MAYBE_HYPOTENSION)
    # A test that ends in a collapse has shown all that it can.
    is_complete = found.collapse or found.passive_s >= 0.9 * TACHYCARDIA_S
    return (False, "") if is_complete else (None, TOO_SHORT)

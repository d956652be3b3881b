"""The collapse of the pressure in a tilt test, and its VASIS class."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from pipeline.signals.live.beats import PAUSE_S
from pipeline.signals.timeline import BRIDGED_S, Timeline, running
from pipeline.signals.waveforms import runs

# No criterion says when a fall is a collapse, since a faint is seen and not measured.
LOW_MMHG, FALL = 90.0, 0.25
GREAT_FALL = 0.4  # which counts at any pressure, if the heart slows
SETTLING_S = 40  # by when an initial hypotension has passed
LEVEL_S = 11  # a shorter dip is a cough, a moved hand or an ectopic beat
REFERENCE_S, LAG_S = 300, 30
ONE_EVENT_S = 60
RECOVERY_S = (60, 120)  # after the nadir, when someone who was laid flat has most pressure back
# VASIS (Brignole and others 2000).
SLOW_BPM, SLOW_S, SLOWING = 40.0, 10, 0.1
RESPONSES = {"1": "mixed", "2A": "cardioinhibitory", "2B": "cardioinhibitory", "3": "vasodepressor"}


@dataclass(frozen=True)
class Collapse:
    """Times are in seconds from the tilt."""

    onset_s: float  # when the pressure was last within a tenth of its earlier level
    start_s: float  # of the stretch in which it is low
    end_s: float
    nadir_s: float
    nadir: float
    from_mmhg: float
    vasis: str | None  # None if the signals are lost at the faint
    set_aside: Literal["cuff", "withstood"] | None  # why it may be none


def find_falls(line: Timeline) -> list[Collapse]:
    """Every fall that is deep enough for a collapse, the deepest first."""
    level = running(line.driving, LEVEL_S)
    reference = line.systolic.rolling(REFERENCE_S, min_periods=20).median().shift(LAG_S)
    limit = np.maximum(np.minimum(LOW_MMHG, (1 - FALL) * reference), (1 - GREAT_FALL) * reference)
    low = (level < limit) & (level.index >= SETTLING_S)
    events: list[list[float]] = []
    for first, after in runs(low.to_numpy()):
        if not events or level.index[first] - events[-1][1] > ONE_EVENT_S:
            events.append([level.index[first], 0])
        events[-1][1] = level.index[after - 1]

    found = []
    for start, end in events:
        earlier = float(reference[start])
        steady = level.loc[:start] >= 0.9 * earlier
        onset = float(steady.index[steady].max() if steady.any() else start)
        # Three seconds, so that one odd beat is not the nadir. In a pause there may be none.
        beats = running(line.systolic, 3).loc[start - LEVEL_S : end + LEVEL_S]
        beats = beats if beats.min() < limit[start] else level.loc[start:end]
        nadir_s, nadir = float(beats.idxmin()), float(beats.min())
        aside = _set_aside(line, onset, nadir_s, end, earlier, nadir)
        vasis = _vasis(line, onset, nadir_s, end)
        found.append(Collapse(onset, start, end, nadir_s, nadir, earlier, vasis, aside))
    return sorted(found, key=lambda each: each.nadir / each.from_mmhg)


def _set_aside(
    line: Timeline, onset: float, nadir_s: float, end: float, earlier: float, nadir: float
) -> Literal["cuff", "withstood"] | None:
    before = line.rate.loc[nadir_s - 120 : nadir_s - 30].median()
    if running(line.rate, 5).loc[nadir_s - 30 : nadir_s + 30].min() < 0.8 * before:
        return None  # no cuff slows the heart
    down = line.driving.loc[onset - LEVEL_S : nadir_s + 1]
    up = line.driving.loc[nadir_s - 1 : end + LEVEL_S]
    if is_abrupt(down, earlier - nadir) or is_abrupt(-up, 1.3 * (earlier - nadir)):
        return "cuff"
    later = line.driving.loc[nadir_s + RECOVERY_S[0] : nadir_s + RECOVERY_S[1]].median()
    # That is a lasting hypotension. But a loss of half the pressure always counts.
    is_lasting = later < (earlier + nadir) / 2 and nadir > earlier / 2
    stays_high = running(line.driving, LEVEL_S).loc[onset:end].min() >= LOW_MMHG
    return "withstood" if is_lasting or stays_high else None


def is_abrupt(pressure: pd.Series, fall: float) -> bool:
    """Whether most of the fall came within a few known seconds, as when a cuff slips or returns."""
    steady = running(pressure.dropna(), 3)
    return bool((-steady.diff(int(BRIDGED_S))).max() > 0.6 * fall)


def _vasis(line: Timeline, onset: float, nadir_s: float, end: float) -> str | None:
    first, last = min(onset, nadir_s - 30), max(end, nadir_s + 15)
    pauses = [pause for pause in line.pauses if first <= pause.end and pause.start <= last]
    if any(pause.is_sure and pause.longest_s > PAUSE_S for pause in pauses):
        return "2B"
    rate = running(line.rate, 5).loc[first:last]
    if np.diff(runs((rate < SLOW_BPM).to_numpy())).max(initial=0) > SLOW_S:
        return "2A"
    peak = running(line.rate, LEVEL_S).loc[first - 120 : nadir_s].max()
    at_the_faint = line.rate.loc[nadir_s - 8 : nadir_s]
    if np.isnan(peak) or at_the_faint.isna().mean() > 0.5 or not all(p.is_sure for p in pauses):
        return None
    if at_the_faint.median() < (1 - SLOWING) * peak:
        return "1"
    # If the pressure is lost while it still falls, the heart may slow after this.
    return None if line.driving.loc[nadir_s + 3 : nadir_s + 15].isna().mean() > 0.8 else "3"

"""The collapse of the pressure in a tilt test, and its VASIS class."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.signals.live.beats import PAUSE_S
from pipeline.signals.systolic_fall import SETTLING_S
from pipeline.signals.timeline import BRIDGED_S, Timeline, running
from pipeline.signals.waveforms import runs

# No criterion says when a fall is a collapse, since a faint is seen and not measured.
LOW_MMHG, FALL = 90.0, 0.25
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
    vasis: str | None  # None if the heart rate is lost


def find_collapse(
    line: Timeline, until: float = np.inf, under_way: bool = False
) -> Collapse | None:
    """The deepest fall that begins before `until`, unless it is the cuff's or is withstood.

    In a test that is still `under_way`, no fall is taken to be withstood.
    """
    level = running(line.driving, LEVEL_S)
    reference = line.systolic.rolling(REFERENCE_S, min_periods=20).median().shift(LAG_S)
    low = (level < LOW_MMHG) & (level < (1 - FALL) * reference) & (level.index >= SETTLING_S)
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
        beats = beats if beats.min() < LOW_MMHG else level.loc[start:end]
        nadir_s, nadir = float(beats.idxmin()), float(beats.min())
        is_cuff = is_abrupt(line.driving.loc[onset - LEVEL_S : nadir_s + 1], earlier - nadir)
        later = level.loc[nadir_s + RECOVERY_S[0] : nadir_s + RECOVERY_S[1]].median()
        # That is a lasting hypotension. But nobody withstands the loss of half the pressure.
        is_withstood = later < (earlier + nadir) / 2 and nadir > earlier / 2 and not under_way
        if start < until and not ((is_cuff or is_withstood) and _heart_is_unmoved(line, nadir_s)):
            vasis = _vasis(line, onset, nadir_s, end)
            found.append(Collapse(onset, start, end, nadir_s, nadir, earlier, vasis))
    return min(found, key=lambda each: each.nadir / each.from_mmhg, default=None)


def is_abrupt(pressure: pd.Series, fall: float) -> bool:
    """Whether most of the fall came within a few known seconds, as when a cuff slips or returns."""
    steady = running(pressure.dropna(), 3)
    return bool((-steady.diff(int(BRIDGED_S))).max() > 0.6 * fall)


def _heart_is_unmoved(line: Timeline, nadir_s: float) -> bool:
    before = line.rate.loc[nadir_s - 120 : nadir_s - 30].median()
    return not running(line.rate, 5).loc[nadir_s - 30 : nadir_s + 30].min() < 0.8 * before


def _vasis(line: Timeline, onset: float, nadir_s: float, end: float) -> str | None:
    first, last = min(onset, nadir_s - 30), max(end, nadir_s + 15)
    if any(p.longest_s > PAUSE_S and first <= p.end and p.start <= last for p in line.pauses):
        return "2B"
    rate = running(line.rate, 5).loc[first:last]
    if np.diff(runs((rate < SLOW_BPM).to_numpy())).max(initial=0) > SLOW_S:
        return "2A"
    peak = running(line.rate, LEVEL_S).loc[first - 120 : nadir_s].max()
    at_the_faint = line.rate.loc[nadir_s - 8 : nadir_s]
    if np.isnan(peak) or at_the_faint.isna().mean() > 0.5:
        return None
    return "1" if at_the_faint.median() < (1 - SLOWING) * peak else "3"

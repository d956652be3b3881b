"""Orthostatic hypotension and postural tachycardia, by the consensus of Freeman and others 2011."""

import numpy as np
import pandas as pd

from pipeline.signals.collapse import SLOWING, is_abrupt
from pipeline.signals.timeline import Timeline, running

SUPINE_S = (-300, -10)
UPRIGHT_S = (60, 180)
INITIAL_S, CLASSICAL_S, TACHYCARDIA_S = 15, 180, 600
INITIAL_FALL, FALL = (40, 20), (20, 10)  # systolic and diastolic mmHg
HIGH_SUPINE, FALL_FROM_HIGH = 160, 30
ADULT_RISE, YOUNG_RISE, ADULT_AGE = 30, 40, 20
SUSTAINED_S = 61  # the criteria say "sustained" and give no time; this is read as a minute's median
FEWEST_S = 20  # of known values, for a level


def level(series: pd.Series, start: float, end: float) -> float:
    known = series.loc[start:end].dropna()
    return float(known.median()) if len(known) >= FEWEST_S else np.nan


def hypotension(line: Timeline, end: float) -> str | None:
    """Of the passive phase, which ends at `end`. Classical goes before delayed, and that before
    initial. None if the first three minutes cannot be judged."""
    pressures = line.systolic, line.diastolic
    supine = [level(series, *SUPINE_S) for series in pressures]
    falls = [before - x.loc[0:end] for before, x in zip(supine, pressures, strict=True)]
    limits = FALL_FROM_HIGH if supine[0] >= HIGH_SUPINE else FALL[0], FALL[1]
    lasting = [running(fall, SUSTAINED_S).loc[INITIAL_S + SUSTAINED_S // 2 :] for fall in falls]
    fallen = (lasting[0] >= limits[0]) | (lasting[1] >= limits[1])
    if fallen.loc[:CLASSICAL_S].any():
        return "classical"
    if lasting[0].loc[CLASSICAL_S - SUSTAINED_S : CLASSICAL_S].isna().all():
        return None

    # Later on, a minute is too short: the pressure wanders, and a cuff shifts.
    for fall, limit, series in zip(falls, limits, pressures, strict=True):
        late = running(fall, 2 * SUSTAINED_S + 1).loc[CLASSICAL_S:] >= limit
        if late.any():
            time = late.idxmax()
            is_slow = not is_abrupt(running(series, 11).loc[time - 30 : time + 30], 1.5 * limit)
            rate = level(line.rate, time, min(time + SUSTAINED_S, end))
            if is_slow and not rate < (1 - SLOWING) * level(line.rate, *UPRIGHT_S):
                return "delayed"
    early = [running(fall, 3).loc[:INITIAL_S].max() for fall in falls]
    if np.isnan(early[0]):
        return None
    return "initial" if early[0] > INITIAL_FALL[0] or early[1] > INITIAL_FALL[1] else "none"


def sustained_rise(line: Timeline, end: float) -> float:
    """The heart rate's greatest over its supine level, in the first ten minutes up to `end`."""
    upright = line.rate.loc[2 * INITIAL_S : min(end, TACHYCARDIA_S)]
    highest = upright.rolling(SUSTAINED_S, min_periods=SUSTAINED_S * 3 // 4).median().max()
    return float(highest - level(line.rate, *SUPINE_S))


def tachycardia_limit(age: float | None) -> int:
    return YOUNG_RISE if age is not None and age < ADULT_AGE else ADULT_RISE

"""The B point of an impedance cardiogram: where the aortic valve opens.

Each beat is measured alone, on the low-passed dZ/dt: from the steepest point before the C wave back
to a third of that slope, and then a little further along the slope's own trend. Couceiro et al. use
a zero crossing, which depends on a baseline that breathing moves.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from pipeline.errors import InputError
from pipeline.signals import waveforms
from pipeline.signals.waveforms import any_between, local_median, samples_in, snippets

LOWEST_RATE = 40.0
WORKING_RATE = 250.0  # slower recordings are interpolated up to it
C_WINDOW_S = (0.06, 0.3)  # where the C wave peaks, after the R peak
UPSTROKE_S = 0.1
TAKE_OFF_SHARE = 1 / 3  # of the steepest slope: a lower one is lost in noise and in the A wave
LONGEST_LEAD_S = 0.008
LEAST_LIKENESS = 0.75


def detect_b_points(dz_dt: ArrayLike, r_peaks: ArrayLike, rate: float) -> np.ndarray:
    """For each R peak, the sample position at which dZ/dt takes off towards its C wave.

    Positions lie between samples. NaN marks a beat that is cut off, lost or without a C wave.

    Args:
        dz_dt: The samples of the impedance cardiogram's first derivative, in any unit.
        r_peaks: The R peaks, as sample indices of `dz_dt`.
        rate: The sampling rate of `dz_dt` in Hz, at least 40.
    """
    dz_dt = waveforms.checked(dz_dt, rate, "ICG", LOWEST_RATE)
    try:
        beats = np.atleast_1d(np.asarray(r_peaks, dtype=float))
    except (TypeError, ValueError) as error:
        raise InputError(f"The R peaks must be sample indices: {error}.") from None
    if r_peaks is None or beats.ndim != 1:
        raise InputError(
            f"The R peaks have shape {np.shape(r_peaks)}: pass one list of sample indices."
        )
    steps = np.diff(np.unique(beats[np.isfinite(beats)]))
    if len(steps) and np.median(steps) < 0.1 * rate:
        raise InputError(
            "The R peaks lie closer than a heart can beat. Pass sample indices: if these are "
            "seconds, multiply them by the rate."
        )
    unusable = waveforms.unusable_samples(dz_dt, rate)
    usable = (beats >= 0) & (beats + C_WINDOW_S[1] * rate < len(dz_dt))
    usable &= ~any_between(waveforms.lost_samples(dz_dt, rate), beats, beats + C_WINDOW_S[1] * rate)
    points = np.full(len(beats), np.nan)
    if not usable.any():
        return points

    factor = int(np.ceil(WORKING_RATE / rate))
    finer = scipy.signal.resample_poly(
        waveforms.bridged(dz_dt, unusable), factor, 1, padtype="line"
    )
    starts = np.round(beats[usable] * factor).astype(int)
    points[usable] = _b_points(finer, starts, rate * factor) / factor
    stuck = any_between(
        waveforms.long_gaps(unusable, rate), points + 0.02 * rate, points + 0.04 * rate
    )
    return np.where(stuck, np.nan, points)


def _b_points(dz_dt: np.ndarray, r_peaks: np.ndarray, rate: float) -> np.ndarray:
    coarse = waveforms.filtered(dz_dt, rate, None, 15.0)
    polarity = _polarity(coarse, r_peaks, rate)
    coarse, fine = polarity * coarse, polarity * waveforms.filtered(dz_dt, rate, None, 25.0)

    first, last = (samples_in(seconds, rate) for seconds in C_WINDOW_S)
    reach = samples_in(UPSTROKE_S, rate)
    c_points = r_peaks + first + snippets(coarse, r_peaks + first, 0, last - first).argmax(axis=1)
    steepest = c_points - reach + snippets(np.gradient(coarse), c_points, reach, 0).argmax(axis=1)
    points = _take_off(np.gradient(fine), steepest, rate)

    heights = coarse[c_points] - snippets(coarse, c_points, reach, 0).min(axis=1)
    likeness = waveforms.likeness(snippets(coarse, steepest, 2 * reach, 3 * reach))
    found = (local_median(likeness, 9) >= LEAST_LIKENESS) & (likeness >= 0.4)
    found &= heights > np.maximum(0.3 * local_median(heights, 15), 1e-9 * np.abs(coarse).max())
    return np.where(found & (points > r_peaks), points, np.nan)


def _polarity(dz_dt: np.ndarray, r_peaks: np.ndarray, rate: float) -> float:
    """Devices differ in the sign of dZ/dt. The C wave is the largest of early systole."""
    beats = snippets(dz_dt, r_peaks, samples_in(0.1, rate), samples_in(0.5, rate))
    typical = np.median(beats - np.median(beats, axis=1, keepdims=True), axis=0)
    early = typical[samples_in(0.16, rate) : samples_in(0.36, rate)]
    return 1.0 if early.max() >= -early.min() else -1.0


def _take_off(slope: np.ndarray, steepest: np.ndarray, rate: float) -> np.ndarray:
    """Goes back down each upstroke to a third of its slope, then on to where that would vanish."""
    near, reach = samples_in(0.02, rate), samples_in(0.12, rate)
    tops = steepest - near + snippets(slope, steepest, near, near).argmax(axis=1)
    backwards = snippets(slope, tops, reach, 0)[:, ::-1]
    level = TAKE_OFF_SHARE * backwards[:, 0]
    steps = (backwards < level[:, None]).argmax(axis=1)
    rows = np.arange(len(tops))
    gain = backwards[rows, steps - 1] - backwards[rows, steps]
    gain = np.where((steps > 0) & (level > 0), gain, np.nan)
    crossing = tops - steps + (level - backwards[rows, steps]) / gain
    return crossing - np.minimum(level / gain, LONGEST_LEAD_S * rate)

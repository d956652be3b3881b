"""The pulses of a photoplethysmogram."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from pipeline.signals import waveforms
from pipeline.signals.beats.upstrokes import Upstrokes, find_upstrokes
from pipeline.signals.waveforms import any_between, local_median, samples_in, snippets

LOWEST_RATE = 15.0
SMOOTH_HZ = 10.0
SHAPE_HZ = 20.0
FAINTEST_SHARE = 0.08  # of the usual pulse in the minutes around: under it, there is no pulse
LEAST_LIKENESS = 0.85


@dataclass(frozen=True, eq=False)
class Pulses:
    """One entry a pulse, as sample positions."""

    feet: np.ndarray
    middles: np.ndarray  # of the upstrokes, between samples
    peaks: np.ndarray
    good: np.ndarray
    upright: np.ndarray  # the waveform, lightly smoothed, with its pulses pointing up


def detect_pulse_peaks(ppg: ArrayLike, rate: float) -> np.ndarray:
    """The sample indices of the systolic peaks in a PPG.

    There are none in NaNs, flat stretches, mere noise or an asystole.

    Args:
        ppg: The pulse wave's samples, in any unit and polarity.
        rate: The sampling rate in Hz, at least 15.
    """
    return find_pulses(ppg, rate).peaks


def find_pulses(ppg: ArrayLike, rate: float) -> Pulses:
    """Each pulse's landmarks, and whether it looks like its neighbours."""
    ppg = waveforms.checked(ppg, rate, "PPG", LOWEST_RATE)
    # A clipped peak or a rounded diastole is level too, but briefly.
    unusable = np.isnan(ppg) | waveforms.constant(ppg, samples_in(0.8, rate))
    ppg = waveforms.bridged(ppg, unusable)
    unusable = waveforms.long_gaps(unusable, rate)
    none = np.empty(0, dtype=int)
    if (~unusable).sum() < 0.5 * rate:
        return Pulses(none, none, none, none.astype(bool), ppg)
    smooth = waveforms.filtered(ppg, rate, None, SMOOTH_HZ)
    noise = np.sqrt(np.abs(ndimage.uniform_filter1d((ppg - smooth) ** 2, samples_in(1.0, rate))))
    polarity = pulse_polarity(smooth, unusable, rate)
    smooth, upright = polarity * smooth, polarity * waveforms.filtered(ppg, rate, None, SHAPE_HZ)

    found = find_upstrokes(smooth, rate, noise + 1e-9 * np.abs(smooth).max())
    if not len(found.peaks):
        return Pulses(none, none, none, none.astype(bool), upright)
    # Slopes are compared, since breathing tilts the baseline.
    slope = np.gradient(waveforms.filtered(smooth, rate, None, 6.0))
    shapes = snippets(slope, found.middles, samples_in(0.2, rate), samples_in(0.3, rate))
    likeness = waveforms.likeness(shapes)
    real = _are_pulses(found, likeness) & ~unusable[found.peaks]
    real &= ~any_between(unusable, found.middles - 1, found.middles + 1)

    strengths = found.strengths[real]
    size = strengths / local_median(strengths, 9)
    good = (likeness[real] >= LEAST_LIKENESS) & (size > 1 / 3) & (size < 3)
    good &= ~any_between(unusable, found.feet[real], found.peaks[real])
    reach = samples_in(0.03, rate)
    peaks = found.peaks[real]
    peaks = np.clip(
        peaks - reach + snippets(upright, peaks, reach, reach).argmax(1), 0, len(ppg) - 1
    )
    return Pulses(found.feet[real], found.middles[real], peaks, good, upright)


def pulse_polarity(smooth: np.ndarray, unusable: np.ndarray, rate: float) -> float:
    """Sensors that report raw light show the pulse upside down.

    An upright one rises faster than it falls, and its peaks are narrower than its troughs.
    """
    block = min(samples_in(3.0, rate), len(smooth))
    whole = len(smooth) // block * block
    skews = np.zeros(whole // block)
    for values in (np.gradient(smooth), waveforms.filtered(smooth, rate, 0.5, np.inf)):
        rows = values[:whole].reshape(-1, block)
        rows = rows - rows.mean(axis=1, keepdims=True)
        skews += (rows**3).mean(axis=1) / np.maximum(rows.std(axis=1) ** 3, 1e-300)
    skews = skews[unusable[:whole].reshape(-1, block).mean(axis=1) < 0.5]
    return -1.0 if len(skews) and np.tanh(skews).mean() < -0.1 else 1.0


def _are_pulses(found: Upstrokes, likeness: np.ndarray) -> np.ndarray:
    """Rises that are not tiny, and are either full-sized or part of a run of like shapes."""
    regular = local_median(likeness, 15) >= 0.9
    if regular.mean() < 0.05:  # noise, too, has a few like shapes in a row
        return np.zeros(len(regular), dtype=bool)
    strengths = found.strengths[regular]
    usual = ndimage.percentile_filter(strengths, 60, min(len(strengths), 181), mode="mirror")
    share = found.strengths / np.interp(found.middles, found.middles[regular], usual)
    return (share >= 0.25) | (regular & (likeness >= LEAST_LIKENESS) & (share >= FAINTEST_SHARE))

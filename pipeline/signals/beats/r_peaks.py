"""R peaks of an ECG: sleepecg's detector, kept from inventing beats where there are none.

sleepecg's Pan-Tompkins detector runs on the lead turned upright, and starts again after each pause.
Its search-back invents beats in an asystole, so a weak peak is kept only if it is as sharp as a
complex and stands clear of the noise. Wide and small complexes that it passed over are added.
Polarity is decided once for each stretch that is analysed.
"""

from bisect import bisect
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy import ndimage

from pipeline.signals import waveforms
from pipeline.signals.beats.t_waves import owning_complexes
from pipeline.signals.waveforms import local_median, samples_in, snippets

LOWEST_RATE = 64.0
QRS_BAND = (5.0, 30.0)
FAST_BAND = (20.0, 40.0)  # a QRS complex reaches into it, and a T wave hardly
QRS_S = 0.1
REFRACTORY_S = 0.2
T_WAVE_S = 0.36
PAUSE_S = 3.0
WEAKEST_SHARE = 0.3  # of the usual QRS complex's strength
FAINTEST_SHARE = 0.06  # the same, for a complex that is sharp and stands clear
NOISE_CONTRAST = 3.0  # peaks of mere noise stand less than this above their background
CLEAR_CONTRAST = 6.0
LEAST_LIKENESS = 0.8
ON_THE_BEAT = 0.15  # how far an interval of a steady rhythm strays from the usual one


def detect_r_peaks(ecg: ArrayLike, rate: float) -> np.ndarray:
    """The sample indices of the R peaks in an ECG.

    There are none in NaNs, flat stretches, mere noise or an asystole.

    Args:
        ecg: One lead's samples, in any unit and polarity.
        rate: The sampling rate in Hz, at least 64.
    """
    ecg = waveforms.checked(ecg, rate, "ECG", LOWEST_RATE)
    unusable = waveforms.unusable_samples(ecg, rate)
    if (~unusable).sum() < 0.5 * rate:
        return np.empty(0, dtype=int)
    ecg = waveforms.bridged(ecg, unusable)
    band = waveforms.filtered(ecg, rate, *QRS_BAND)
    strength = _strength(band, rate)
    clearest = _clearest(strength, unusable, rate)
    if not len(clearest) or strength.max() <= 1e-9 * np.abs(ecg).max():
        return np.empty(0, dtype=int)
    upright = _polarity(band, clearest, rate) * ecg

    sharpness = _strength(np.gradient(band), rate) / np.maximum(strength, 1e-300)
    evidence = _Evidence(strength, sharpness, clearest, rate)

    # sleepecg lowers its thresholds until it finds something, even in an asystole.
    peaks = evidence.beats_among(_search(upright, evidence))
    peaks = _with_overlooked(peaks, evidence)
    peaks = _summits(waveforms.filtered(upright, rate, 1.0, 40.0), strength, peaks, rate)
    peaks = _without_t_waves(peaks, ecg, band, strength, rate)
    peaks = _without_echoes(peaks, strength, rate)
    peaks = _without_intruders(peaks, band, strength, rate)
    return peaks[~waveforms.long_gaps(unusable, rate)[peaks] & (peaks > 0) & (peaks < len(ecg) - 1)]


def r_peak_quality(ecg: np.ndarray, peaks: np.ndarray, rate: float) -> np.ndarray:
    """True for a whole beat that looks like its neighbours or stands clear of the noise.

    One that stands out less will do if it keeps a steady rhythm.
    """
    if not len(peaks):
        return np.empty(0, dtype=bool)
    ecg = waveforms.checked(ecg, rate, "ECG", LOWEST_RATE)
    band = waveforms.filtered(waveforms.bridged(ecg, np.isnan(ecg)), rate, *QRS_BAND)
    strength = _strength(band, rate)
    reach = samples_in(QRS_S, rate)
    alike = waveforms.likeness(snippets(band, peaks, reach, reach)) >= LEAST_LIKENESS
    clear = _contrast(strength, peaks, rate, 0.5) >= CLEAR_CONTRAST
    usual = local_median(strength[peaks], 31)
    whole = ~waveforms.any_between(np.isnan(ecg), peaks - reach / 2, peaks + reach / 2)
    distinct = _contrast(strength, peaks, rate, 0.25) >= NOISE_CONTRAST
    steady = _keep_time(peaks, distinct & (strength[peaks] < 2 * usual))
    return (alike | clear | steady) & (strength[peaks] < 3 * usual) & whole


def _keep_time(peaks: np.ndarray, distinct: np.ndarray) -> np.ndarray:
    """Beats amid a run of `distinct` ones whose intervals are nearly all usual."""
    if len(peaks) < 10:
        return np.zeros(len(peaks), dtype=bool)
    intervals = np.diff(peaks)
    usual = np.abs(intervals / local_median(intervals, 11) - 1) <= ON_THE_BEAT
    usual &= distinct[:-1] & distinct[1:]
    usual &= ndimage.uniform_filter1d(usual.astype(float), 11) > 0.75
    return np.pad(usual[:-1] & usual[1:], 1)


def r_peak_positions(ecg: np.ndarray, peaks: np.ndarray, rate: float) -> np.ndarray:
    """The peaks' positions below the sample, which matters to the variability at low rates."""
    if not len(peaks):
        return np.empty(0)
    smooth = waveforms.filtered(waveforms.bridged(ecg, ~np.isfinite(ecg)), rate, 1.0, 40.0)
    return waveforms.vertex(np.abs(smooth), peaks)[0]


def _strength(band: np.ndarray, rate: float) -> np.ndarray:
    """The root mean square over a QRS complex's length."""
    return np.sqrt(np.maximum(ndimage.uniform_filter1d(band**2, samples_in(QRS_S, rate)), 0))


def _contrast(strength: np.ndarray, peaks: np.ndarray, rate: float, quantile: float) -> np.ndarray:
    """How many times each peak exceeds a quantile of the two seconds around it."""
    step = samples_in(0.02, rate)
    reach = samples_in(1.0, rate / step)
    coarse = np.pad(strength[::step], reach, mode="reflect")
    background = np.quantile(snippets(coarse, peaks // step + reach, reach, reach), quantile, 1)
    return strength[peaks] / np.maximum(background, 1e-300)


def _clearest(strength: np.ndarray, unusable: np.ndarray, rate: float) -> np.ndarray:
    """The strongest peak of every second or so where the ECG is not mere noise."""
    peaks, _ = scipy.signal.find_peaks(
        np.where(unusable, 0, strength), distance=samples_in(1.0, rate)
    )
    if not len(peaks):
        return peaks
    contrast = _contrast(strength, peaks, rate, 0.25)
    return peaks[(local_median(contrast, 7) >= NOISE_CONTRAST) | (contrast >= 2 * CLEAR_CONTRAST)]


def _polarity(band: np.ndarray, clearest: np.ndarray, rate: float) -> float:
    reach = samples_in(QRS_S, rate)
    complexes = snippets(band, clearest, reach, reach)
    return 1.0 if np.median(complexes.max(axis=1) + complexes.min(axis=1)) >= 0 else -1.0


@dataclass(frozen=True, eq=False)
class _Evidence:
    """Compares peaks with the clearest complexes in the minutes around them."""

    strength: np.ndarray
    sharpness: np.ndarray
    clearest: np.ndarray
    rate: float

    def share(self, peaks: np.ndarray) -> np.ndarray:
        return self._relative(self.strength, peaks)

    def is_sharp(self, peaks: np.ndarray) -> np.ndarray:
        return self._relative(self.sharpness, peaks) >= 0.8

    def contrast(self, peaks: np.ndarray) -> np.ndarray:
        return _contrast(self.strength, peaks, self.rate, 0.25)

    def beats_among(self, peaks: np.ndarray) -> np.ndarray:
        """Those as strong as a QRS complex, or as sharp and clear as one: a P wave is neither."""
        share = self.share(peaks)
        needed = np.where(share >= WEAKEST_SHARE / 2, 1.2 * NOISE_CONTRAST, CLEAR_CONTRAST)
        clear = (self.contrast(peaks) >= needed) & (share >= FAINTEST_SHARE)
        return peaks[(share >= WEAKEST_SHARE) | (self.is_sharp(peaks) & clear)]

    def _relative(self, values: np.ndarray, peaks: np.ndarray) -> np.ndarray:
        usual = local_median(values[self.clearest], 91)
        return values[peaks] / np.interp(peaks, self.clearest, usual)


def _search(upright: np.ndarray, evidence: _Evidence) -> np.ndarray:
    """Runs sleepecg afresh after each pause: thresholds learnt on noise do not recover."""
    from sleepecg import detect_heartbeats

    second = samples_in(1.0, evidence.rate)
    anchors, _ = scipy.signal.find_peaks(evidence.strength, distance=second)
    anchors = anchors[evidence.share(anchors) >= WEAKEST_SHARE]
    found = [np.empty(0, dtype=int)]
    for stretch in np.split(anchors, np.flatnonzero(np.diff(anchors) > PAUSE_S * second) + 1):
        if len(stretch):
            start = max(stretch[0] - second, 0)
            piece = upright[start : stretch[-1] + second]
            # It learns from the first 2 s, and reads them whether or not they exist.
            peaks = detect_heartbeats(np.pad(piece, (0, 3 * second), mode="edge"), evidence.rate)
            found.append(start + peaks[peaks < len(piece)])
    return np.concatenate(found)


def _with_overlooked(peaks: np.ndarray, evidence: _Evidence) -> np.ndarray:
    """Adds complexes that sleepecg passed over: wide or small ones, and those an artefact hid.

    The closer one is to another beat, the more it must look like one, or T waves would be taken.
    """
    rate = evidence.rate
    candidates, _ = scipy.signal.find_peaks(
        evidence.strength, distance=samples_in(REFRACTORY_S, rate)
    )
    candidates = evidence.beats_among(candidates)
    shares, contrast = evidence.share(candidates), evidence.contrast(candidates)
    full = shares >= 2 * WEAKEST_SHARE
    # Between huge ectopic beats the ordinary ones look small, but there are many of them.
    small = ~full & evidence.is_sharp(candidates) & (contrast >= CLEAR_CONTRAST)
    dwarfed = small & (ndimage.uniform_filter1d(small.astype(float), 15) >= 0.3)
    rhythm = np.full(len(candidates), 1.5 * rate)
    if len(peaks) > 1:
        rhythm = rhythm.clip(max=np.interp(candidates, peaks[1:], local_median(np.diff(peaks), 9)))
    beats = [-np.inf, *peaks, np.inf]
    for at in sorted(np.flatnonzero(contrast >= NOISE_CONTRAST), key=lambda at: -shares[at]):
        place = bisect(beats, candidates[at])
        room = min(candidates[at] - beats[place - 1], beats[place] - candidates[at])
        apart = room >= T_WAVE_S * rate and (dwarfed[at] or room >= 0.6 * rhythm[at])
        in_gap = room >= 0.25 * rate and beats[place] - beats[place - 1] >= 1.4 * rhythm[at]
        if apart or (in_gap and full[at]):
            beats.insert(place, candidates[at])
    return np.array(beats[1:-1], dtype=int)


def _without_intruders(
    peaks: np.ndarray, band: np.ndarray, strength: np.ndarray, rate: float
) -> np.ndarray:
    """Drops misshapen peaks in noise: runs of them, and those that split an ordinary interval."""
    if len(peaks) < 5:
        return peaks
    reach = samples_in(QRS_S, rate)
    likeness = waveforms.likeness(snippets(band, peaks, reach, reach))
    rhythm = local_median(np.diff(peaks), 31)[1:]
    intruder = (peaks[2:] - peaks[:-2] < 1.2 * rhythm) & (likeness[1:-1] < LEAST_LIKENESS)
    intruder &= np.minimum(likeness[:-2], likeness[2:]) >= LEAST_LIKENESS
    contrast = _contrast(strength, peaks, rate, 0.5)
    noise = (local_median(contrast, 31) < 1.7) & (local_median(likeness, 31) < LEAST_LIKENESS)
    return peaks[~(np.pad(intruder, 1) | noise) | (contrast >= CLEAR_CONTRAST)]


def _summits(
    upright: np.ndarray, strength: np.ndarray, peaks: np.ndarray, rate: float
) -> np.ndarray:
    """Moves each peak to the top of its complex, or to the bottom of one that points down."""
    # With its thresholds lowered, the detector may fire ahead of the complex.
    reach = samples_in(QRS_S, rate)
    peaks = peaks - reach + snippets(strength, peaks, reach, reach).argmax(axis=1)
    reach = samples_in(0.06, rate)
    rows = snippets(upright, peaks, reach, reach)
    points_down = -rows.min(axis=1) > 2 * rows.max(axis=1)
    offsets = np.where(points_down, rows.argmin(axis=1), rows.argmax(axis=1))
    return np.unique(np.clip(peaks - reach + offsets, 0, len(upright) - 1))


def _without_t_waves(
    peaks: np.ndarray, ecg: np.ndarray, band: np.ndarray, strength: np.ndarray, rate: float
) -> np.ndarray:
    """Puts its own QRS complex in the place of each T wave, which may have hidden that complex."""
    if not len(peaks):
        return peaks
    fast = _strength(waveforms.filtered(ecg, rate, *FAST_BAND), rate)
    owners = owning_complexes(peaks, strength, fast, rate)
    owners, others = owners[owners != peaks], peaks[owners == peaks]
    if not len(owners):
        return peaks
    # The T waves may have decided the lead's polarity, so these complexes are placed afresh.
    reach = samples_in(0.06, rate)
    upright = _polarity(band, owners, rate) * band
    owners = (owners - reach + snippets(upright, owners, reach, reach).argmax(axis=1)).clip(min=0)
    taken = np.zeros(len(ecg), dtype=bool)
    taken[owners] = True
    near = samples_in(QRS_S, rate)
    return np.union1d(owners, others[~waveforms.any_between(taken, others - near, others + near)])


def _without_echoes(peaks: np.ndarray, strength: np.ndarray, rate: float) -> np.ndarray:
    """Drops the weaker of two peaks too close to be two beats, and P and T waves."""
    kept: list[int] = []
    for peak in peaks:
        if kept and peak - kept[-1] < T_WAVE_S * rate:
            ratio = strength[peak] / max(strength[kept[-1]], 1e-300)
            if peak - kept[-1] < REFRACTORY_S * rate or not 0.4 < ratio < 2.5:
                kept[-1] = peak if ratio > 1 else kept[-1]
                continue
        kept.append(peak)
    return np.array(kept, dtype=int)

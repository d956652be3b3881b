"""Couceiro's eight indexes of heart-rate variability, for one finished window.

The measures in time are the study's own. The spectrum is Burg's, as the paper has it.
"""

import numpy as np

from pipeline.recordings.recording import Signal
from pipeline.signals.variability import (
    FEWEST_BEATS,
    HF,
    LF,
    RATE,
    successive_differences,
    time_domain,
)

NAMES = ("SDNN", "SDSD", "RMSSD", "NN50", "pNN50", "aLF", "aHF", "aLH")
WINDOW_S = 180
SHORTEST_S = 45  # of normal intervals: two cycles at the LF band's lower edge, nearly
ORDER = 16
FREQUENCIES = (np.arange(400) + 0.5) / 1000
WAVES = np.exp(-2j * np.pi * np.outer(FREQUENCIES / RATE, np.arange(1, ORDER + 1)))


def variability(times: np.ndarray, intervals: np.ndarray) -> np.ndarray:
    """The indexes in the order of NAMES, from intervals in ms. An abnormal interval is NaN."""
    normal = np.isfinite(intervals)
    series = Signal(times, intervals, "ms")
    steps, covered = successive_differences(series), intervals[normal].sum() / 1000
    if covered < SHORTEST_S or len(steps) < FEWEST_BEATS:
        return np.full(len(NAMES), np.nan)
    shared = time_domain(series)
    large = round(shared["pnn50"] / 100 * len(steps))
    low, high = _band_shares(times[normal], intervals[normal])
    return np.array(
        [
            shared["sdnn"],
            steps.std(ddof=1),
            shared["rmssd"],
            large * WINDOW_S / covered,  # so that a window with gaps does not count fewer
            shared["pnn50"],
            low,
            high,
            low / high,
        ]
    )


def _band_shares(times: np.ndarray, intervals: np.ndarray) -> tuple[float, float]:
    """LF and HF as shares of all power below 0.4 Hz, from Burg's autoregressive spectrum."""
    from scipy.interpolate import PchipInterpolator
    from statsmodels.regression.linear_model import burg

    if np.ptp(intervals) < 0.01:  # a paced heart has no spectrum
        return np.nan, np.nan
    # Unlike a spline, this does not swing wide across a gap.
    even = PchipInterpolator(times, intervals)(np.arange(times[0], times[-1], 1 / RATE))
    power = 1 / np.abs(1 - WAVES @ burg(even, ORDER)[0]) ** 2
    low, high = (power[slice(*FREQUENCIES.searchsorted(band))].sum() for band in (LF, HF))
    return low / power.sum(), high / power.sum()

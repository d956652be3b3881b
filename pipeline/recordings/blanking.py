"""Finding what a device wrote while it was not measuring."""

from dataclasses import replace

import numpy as np

from pipeline.recordings.recording import Signal


def repeated(columns: list[np.ndarray]) -> np.ndarray:
    """The beats that repeat the one before in every column, as they do during a calibration."""
    return np.insert((np.diff(columns, axis=1) == 0).all(axis=0), 0, False)[: len(columns[0])]


def blanked(signal: Signal, lost: np.ndarray) -> Signal:
    return replace(signal, values=np.where(lost, np.nan, signal.values))


def blanked_during(signal: Signal, beats: np.ndarray, lost: np.ndarray) -> Signal:
    """Blank each sample whose latest beat is a lost one."""
    latest = np.searchsorted(beats, signal.times + 1e-6)
    return blanked(signal, np.insert(lost, 0, False)[latest])

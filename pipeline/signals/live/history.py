"""A fixed-size memory of one value a second."""

import numpy as np

from pipeline.compiled import njit


class History:
    """The last `seconds` values. A second with no value is NaN."""

    def __init__(self, seconds: int) -> None:
        self._values = np.full(seconds, np.nan)

    def add(self, value: float) -> None:
        self._values[:-1] = self._values[1:]
        self._values[-1] = value

    def ago(self, seconds: int) -> float:
        return float(self._values[-1 - seconds])

    def median(self, span: int, least: int, lag: int = 0) -> float:
        """Over the `span` seconds that ended `lag` ago; NaN unless `least` of them have a value."""
        return _quantile(self._values, 0.5, span, least, lag)

    def quantile(self, share: float, span: int, least: int) -> float:
        return _quantile(self._values, share, span, least, 0)

    def highest(self, span: int, least: int) -> float:
        return self.quantile(1.0, span, least)

    def trend(self, span: int, least: int) -> float:
        """The values' correlation with time; 0 if they are too few or do not vary."""
        return _trend(self._values[-span:], least)


@njit(cache=True)
def _quantile(values: np.ndarray, share: float, span: int, least: int, lag: int) -> float:
    part = values[len(values) - lag - span : len(values) - lag]
    ordered = np.sort(part[~np.isnan(part)])
    if len(ordered) < least:
        return np.nan
    place = share * (len(ordered) - 1)
    below, above = ordered[int(place)], ordered[int(np.ceil(place))]
    return below + (place - int(place)) * (above - below)


@njit(cache=True)
def _trend(values: np.ndarray, least: int) -> float:
    seconds = np.flatnonzero(~np.isnan(values))
    known = values[seconds]
    if len(known) < least or known.std() < 1e-6:
        return 0.0
    together = ((seconds - seconds.mean()) * (known - known.mean())).mean()
    return together / (seconds.std() * known.std())

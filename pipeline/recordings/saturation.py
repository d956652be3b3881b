"""Finding where an amplifier was at its limit, from the samples so far and nothing else.

A header's range is no evidence. Many writers fit it to the whole recording, so a real extreme lies
on it, and a faint at the end moves it.

The few samples that revealed a limit are kept. OpenSignals, Nihon Kohden and Nexfin have converters
with fixed limits, which their readers use instead.
"""

import numpy as np

SLOWEST_HZ = 20.0  # in a slower channel, real values repeat
_HELD = 3  # equal samples in a row, at the highest or lowest value so far
_FIRST_HELD, _FIRST_S = 5, 0.02  # at a new level, where noise could repeat itself by chance
_STEEP = 10  # a rounded peak rises by fewer of the signal's finest steps before it levels off
_LONG_S = 0.25  # no peak is level for this long, however it was reached
_SYMMETRY = 0.9  # an amplifier's two limits lie about equally far from zero


def saturated(values: np.ndarray, rate: float, swings: bool) -> np.ndarray:
    """Which samples lie on a limit that has shown itself by then.

    An EEG or ECG `swings` about zero, and can meet either limit. A pulse wave rests at its lowest
    level, as in an asystole, so only its top is examined.
    """
    lost = np.zeros(len(values), dtype=bool)
    repeats = values[1:] == values[:-1]
    if rate < SLOWEST_HZ or not _is_ever_held_at_an_extreme(values, repeats, swings):
        return lost
    extreme = _is_extreme(values, np.fmax.accumulate(values), np.fmin.accumulate(values), swings)

    # From here on, a run of equal samples counts as one.
    starts = np.flatnonzero(np.insert(~repeats, 0, True))
    lengths, levels = np.diff(starts, append=len(values)), values[starts]
    finest = np.fmin.accumulate(np.abs(np.diff(levels)))
    runs = np.flatnonzero(extreme[starts])
    suspected: set[float] = set()
    limits: set[float] = set()
    for run in runs[runs > 0]:
        level, needed = levels[run], 1
        if level not in limits:
            rise = np.abs(level - levels[max(run - 2, 0) : run]).max()
            needed = round(_LONG_S * rate)
            if rise >= _STEEP * finest[run - 1]:
                needed = _HELD if level in suspected else max(_FIRST_HELD, round(_FIRST_S * rate))
                if lengths[run] >= _HELD:
                    suspected.add(level)
            # A slower source repeats every one of its samples.
            needed = max(needed, min(_HELD * lengths[run - 1], round(_LONG_S * rate)))
        if lengths[run] >= needed:
            limits.add(level)
            lost[starts[run] + needed - 1 : starts[run] + lengths[run]] = True
    return lost


def _is_ever_held_at_an_extreme(values: np.ndarray, repeats: np.ndarray, swings: bool) -> bool:
    """Few signals are. This finds out without the extremes up to every sample, which are slow."""
    held = np.flatnonzero(repeats[1:] & repeats[:-1])  # the first of three equal samples
    if not len(held):
        return False
    stretch_starts, up_to_the_last = np.append(0, held[:-1] + 1), values[: held[-1] + 1]
    top = np.fmax.accumulate(np.fmax.reduceat(up_to_the_last, stretch_starts))
    bottom = np.fmin.accumulate(np.fmin.reduceat(up_to_the_last, stretch_starts))
    return bool(_is_extreme(values[held], top, bottom, swings).any())


def _is_extreme(
    values: np.ndarray, top: np.ndarray, bottom: np.ndarray, swings: bool
) -> np.ndarray:
    """`top` and `bottom` are the highest and the lowest sample up to each of `values`."""
    if not swings:
        return values == top
    at_the_top = (values == top) & (top > -_SYMMETRY * bottom) & (top > 0)
    at_the_bottom = (values == bottom) & (-bottom > _SYMMETRY * top) & (bottom < 0)
    return at_the_top | at_the_bottom

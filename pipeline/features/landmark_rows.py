"""One subject's test to a row of features at each landmark.

Every epoch and timeline is made from a recording that was first cut at its own end, so nothing
later reaches a landmark.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.cohort.inclusion_rules import check_coverage, check_upright
from pipeline.cohort.look_ahead import without_unfinished_beat
from pipeline.cohort.sources import Source, refusing
from pipeline.errors import Excluded, InputError
from pipeline.features import feature_messages
from pipeline.features.extraction import Row, pack_names, typical_size
from pipeline.features.recipe import Recipe, open_test
from pipeline.messages import Message
from pipeline.recordings.recording import Recording
from pipeline.signals.collapse import LAG_S, REFERENCE_S
from pipeline.signals.epochs import RUN_IN_S, Epoch, cut_epoch
from pipeline.signals.landmark_status import RECENT_S, Status, is_lost, statuses
from pipeline.signals.landmarks import Landmark, landmark_times, supine_window
from pipeline.signals.tilt_test import TiltTest
from pipeline.signals.timeline import Timeline, timeline_of
from pipeline.signals.windows import Window

VITAL_SIGNS = ("SYS", "DIA", "MAP", "HR", "IBI")
EPOCHS_KEPT = 200  # for later landmarks; each holds its samples


@dataclass(frozen=True)
class LandmarkRecipe(Recipe):
    """A test's channels, and the alignment of its devices, are settled by its first landmark."""

    every_s: float

    @property
    def _first_s(self) -> float:
        return min(self.every_s, RECENT_S)

    def horizon_s(self, source: Source, wanted: Collection[str] | None) -> float:
        return self._first_s

    def windows(self, test: TiltTest) -> list[Window]:
        return [Window("first", test.tilt, test.tilt + self._first_s)]

    def check_fit(self, test: TiltTest, windows: Sequence[Window], horizon_s: float | None) -> None:
        """However soon a test ends, it stays in."""
        check_upright(test, horizon_s=0, min_upright_s=0)
        check_coverage(test, [Window("tilt", test.tilt, test.tilt)], self.plan)

    def required(self, channels: Collection[str]) -> list[str]:
        """The others, such as stroke volume and EEG, are used where they exist."""
        return [name for name in channels if name in VITAL_SIGNS] or list(channels)


@dataclass(frozen=True, eq=False)
class LandmarkRows:
    times_s: np.ndarray  # of every landmark, from the tilt
    statuses: list[Status]
    has_signal: np.ndarray  # whether the landmark has features
    row: Row
    lacks_supine: bool  # though the features compare with it


class _Cutter:
    """Cuts each window once, though several landmarks may ask for it."""

    def __init__(self, test: TiltTest, recipe: Recipe, channels: Sequence[str], width: int) -> None:
        self._recording, self._recipe = test.recording, recipe
        self._channels, self._width = channels, width
        self._optional = set(channels) - set(recipe.required(channels))
        self._epochs: dict[tuple[float, float], Epoch | None] = {}
        self.has_supine = False
        self.faults: list[Message] = []
        self.beat_messages: dict[Message, None] = {}

    def epochs_at(self, landmark: Landmark) -> dict[str, Epoch] | None:
        """Returns None if a window that ends at the landmark cannot be cut."""
        epochs = {}
        for window in self._recipe.features.landmark_windows(landmark):
            assert window.end <= landmark.time, "a feature set must not look ahead"
            if epoch := self._epoch(window):
                epochs[window.name] = epoch
                self.has_supine |= window.role == "supine"
            elif window.end == landmark.time:
                return None
        return epochs

    def _epoch(self, window: Window) -> Epoch | None:
        key = round(window.start, 6), round(window.end, 6)
        epoch = self._epochs.pop(key) if key in self._epochs else self._cut(window)
        self._epochs[key] = epoch  # as the newest
        if len(self._epochs) > EPOCHS_KEPT:
            del self._epochs[next(iter(self._epochs))]
        return epoch

    def _cut(self, window: Window) -> Epoch | None:
        preparation = self._recipe.preparation
        max_gap_s = min(preparation.max_gap_s, (window.end - window.start) / 2)
        preparation = replace(preparation, max_gap_s=max_gap_s)
        stretch = _known_at(self._recording, window.start, window.end)
        try:
            epoch = cut_epoch(stretch, window, self._channels, preparation, self._optional)
        except InputError as error:
            self.faults.append(error.message)
            return None
        self.beat_messages |= dict.fromkeys(epoch.messages)
        return replace(epoch, width=self._width)


def _known_at(recording: Recording, start: float, end: float) -> Recording:
    """Returns the stretch and its run-in, as a recording that was stopped at `end` has them."""
    return without_unfinished_beat(recording.between(start - RUN_IN_S, end), end)


@refusing(Excluded)  # any other error is in the feature set's settings, and stops the run
def extract_landmarks(
    source: Source,
    recipe: LandmarkRecipe,
    channels: Sequence[str],
    width: int,
    wanted: Collection[str] | None,
    only: Collection[str] | None,
) -> LandmarkRows:
    """`channels` are those of the study's `width` channels that the subject has.

    For `wanted` and `only`, see `extract_subject`.
    """
    test = open_test(source, recipe, wanted).test
    times_s, supine = landmark_times(test, recipe.every_s), supine_window(test, recipe.plan)
    lines = _timelines(test, times_s)
    cutter = _Cutter(test, recipe, channels, width)

    rows, levels = list[pd.Series](), dict[str, float]()
    has_signal = np.zeros(len(times_s), bool)
    for index, (time_s, line) in enumerate(zip(times_s, lines, strict=True)):
        landmark = Landmark(test.tilt + time_s, test.tilt, supine, recipe.plan.after_s)
        epochs = cutter.epochs_at(landmark)
        if epochs is None or is_lost(line, time_s, channels):
            continue
        has_signal[index] = True
        rows.append(pd.Series(recipe.features.compute(epochs, only), dtype=float))
        levels = levels or {name: typical_size(name, epochs) for name in channels}
    if len(times_s) and not rows:
        faults = cutter.faults or [feature_messages.no_beat_by_beat_signal(RECENT_S)]
        raise Excluded(feature_messages.no_landmark_has_signal(faults[0]))

    table = pd.DataFrame(rows, dtype=float).replace([np.inf, -np.inf], np.nan)
    row = Row(
        pack_names(tuple(table)), table.to_numpy(), levels, {}, {}, tuple(cutter.beat_messages)
    )
    lacks_supine = recipe.features.compares_with_supine and bool(rows) and not cutter.has_supine
    each_status = statuses(lines, times_s, has_signal)
    return LandmarkRows(times_s, each_status, has_signal, row, lacks_supine)


def _timelines(test: TiltTest, times_s: np.ndarray) -> list[Timeline]:
    """Returns the pressure and heart rate that lead up to each landmark."""
    lines, start_s = [], -(REFERENCE_S + LAG_S)  # the first fall is counted from supine
    for time_s in times_s:
        start, end = test.tilt + min(start_s, time_s - RECENT_S), test.tilt + time_s
        lines.append(timeline_of(_known_at(test.recording, start, end), test.tilt, end))
        start_s = time_s
    return lines

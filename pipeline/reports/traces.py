"""One subject's traces against the tilt and the epochs."""

import io
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from pipeline.analyses.channel_facts import QUICK, implausible
from pipeline.analyses.cohort_check import Check
from pipeline.cohort.sources import Source, refusing
from pipeline.cohort.time_checks import with_beats
from pipeline.errors import InputError
from pipeline.features.recipe import Recipe, open_test
from pipeline.recordings.channels.catalogue import WAVEFORMS, channel, is_eeg
from pipeline.recordings.recording import Recording, Signal
from pipeline.reports.style import BLUE, GREEN, GREY, ORANGE, PAUSE, PINK, new_figure
from pipeline.runtime.runner import Runner
from pipeline.signals.gaps import extent, lost_stretches
from pipeline.signals.pauses import Pause
from pipeline.signals.tilt_test import TiltTest
from pipeline.signals.windows import Window
from pipeline.study.subject_steps import for_each_subject

_WIDTH, _PANEL, _TOP, _BOTTOM = 9.0, 0.8, 0.25, 0.45  # inches
_BINS = 900
_MOST_PANELS = 6


def draw_cohort(runner: Runner, check: Check, chosen: Collection[str]) -> dict[str, bytes]:
    """The PNG of each chosen subject. An excluded one's traces show why it is."""
    inclusion, named = check.inclusion, check.settings.data.channels
    used, simulated = list(inclusion.units), inclusion.cohort.simulated
    calls = []
    for subject, survey in inclusion.surveys.items():
        if subject in chosen:
            pauses = survey.response.sure_pauses if survey.response else []
            calls.append((inclusion.sources[subject], check.recipe, named, used, pauses, simulated))
    drawn = for_each_subject(runner, "Drawing traces", draw_subject, calls).results
    return {subject: png for subject, png in drawn.items() if png}


@refusing(InputError)
def draw_subject(
    source: Source,
    recipe: Recipe,
    named: Sequence[str] | None,
    used: Sequence[str],
    pauses: Sequence[Pause],
    simulated: bool,
) -> bytes | None:
    windowed = open_test(source, recipe, named)
    recording = with_beats(windowed.test.recording, QUICK)
    return draw_traces(windowed.test, recording, windowed.windows, used, pauses, simulated)


def draw_traces(
    test: TiltTest,
    recording: Recording,
    windows: Sequence[Window],
    used: Sequence[str],
    pauses: Sequence[Pause],
    simulated: bool,
) -> bytes | None:
    """A small PNG, since a cohort has thousands; None if there is nothing to draw."""
    panels = _panels(recording, used)
    if not panels:
        return None
    height = _TOP + _BOTTOM + _PANEL * len(panels)
    figure = new_figure(_WIDTH, height, fixed=True)  # which draws several times faster
    margins = {"left": 0.1, "right": 0.96, "top": 1 - _TOP / height, "bottom": _BOTTOM / height}
    axes = figure.subplots(len(panels), 1, squeeze=False, gridspec_kw=margins)[:, 0]

    def minutes(seconds: np.ndarray | float) -> np.ndarray:
        return (np.asarray(seconds) - test.tilt) / 60

    moments = moments_of(test)
    whole = Window("", *extent(recording))
    reach = [whole.start, whole.end, test.tilt, *(t for w in windows for t in (w.start, w.end))]
    for axis, names in zip(axes, panels, strict=True):
        for name, colour in zip(names, (BLUE, PINK, GREEN), strict=False):
            _draw(axis, name, recording.signals[name], test.tilt, colour)
        across = axis.get_xaxis_transform()
        for window in windows:
            axis.axvspan(*minutes(np.array([window.start, window.end])), color="#dbeafe", zorder=0)
        lost = minutes(lost_stretches(recording.signals[names[0]], whole))
        for start, end, *_ in pauses:  # no gap, though it has no beats
            lost = lost[(lost[:, 1] < start / 60) | (lost[:, 0] > end / 60)]
            axis.axvspan(start / 60, end / 60, color=PAUSE, zorder=0)
        bars = np.column_stack([lost, np.full(len(lost), np.nan)]).ravel()
        axis.plot(bars, np.full(len(bars), 0.03), color=ORANGE, lw=2, transform=across)
        for _, time, colour in moments:
            if time is not None:
                axis.axvline(float(minutes(time)), color=colour, lw=0.9, ls="--")
        unit = recording.signals[names[0]].unit
        title = " ".join(names)[:12]
        axis.set_ylabel(f"{title}\n{unit[:12]}", fontsize=7.5)
        axis.set_xlim(float(minutes(min(reach) - 1)), float(minutes(max(reach) + 1)))
        axis.locator_params(axis="y", nbins=3)
        axis.tick_params(labelsize=7.5)
        if axis is not axes[-1]:
            axis.set_xticks([])
    for label, time, colour in moments:
        if time is not None and min(reach) <= time <= max(reach) + 1:
            label_moment(axes[0], label, float(minutes(time)), colour)
    axes[-1].set_xlabel("Minutes from the tilt", fontsize=8)
    if simulated:
        figure.text(0.99, 0.01, "Simulated data", ha="right", color=GREY, fontsize=8)

    return small_png(figure)


def small_png(figure: Figure) -> bytes:
    full, small = io.BytesIO(), io.BytesIO()
    figure.savefig(full, format="png", dpi=100, pil_kwargs={"compress_level": 0})
    Image.open(full).convert("RGB").quantize(64, Image.Quantize.FASTOCTREE).save(small, "png")
    return small.getvalue()


def moments_of(test: TiltTest) -> list[tuple[str, float | None, str]]:
    """Each with its name and colour."""
    moments = [("tilt", test.tilt, "black"), ("NTG", test.ntg, GREEN)]
    return [*moments, ("syncope", test.syncope, ORANGE), ("down", test.tilt_down, GREY)]


def label_moment(axis: Axes, name: str, minutes: float, colour: str) -> None:
    """Writes the name above the panel. A faint and its tilt-down lean away from each other."""
    side = {"syncope": "right", "down": "left"}.get(name, "center")
    across = axis.get_xaxis_transform()
    axis.text(minutes, 1.04, f" {name} ", color=colour, ha=side, size=8, transform=across)


def _panels(recording: Recording, used: Sequence[str]) -> list[list[str]]:
    """Pressure and heart rate first; then one beat variable, the EEG leads and the waveforms."""
    present = [name for name, signal in recording.signals.items() if len(signal.times)]
    pressures: list[str] = [name for name in ("SYS", "DIA", "MAP") if name in present]
    rhythm = [name for name in ("HR", "IBI") if name in present][:1]
    flow = [name for name in ("SVI", "SV") if name in present][:1]
    leads = [name for name in [*used, *present] if is_eeg(name) and name in present]
    own = [name for name in used if name in present and channel(name) is None]
    singles = [*rhythm, *flow, *list(dict.fromkeys(leads))[:2], *own]
    singles += [name for name in WAVEFORMS if name in present]
    panels = [pressures] * bool(pressures) + [[name] for name in singles]
    return (panels or [[name] for name in present])[:_MOST_PANELS]


def _draw(axis: Axes, name: str, signal: Signal, tilt: float, colour: str) -> None:
    longest_step_s = 5 + 1 / (signal.rate or np.inf)
    if signal.optional_row and signal.optional_row.longest_step_s:
        # The empty cells between a slow channel's values would break its line.
        known, longest_step_s = np.isfinite(signal.values), signal.optional_row.longest_step_s
        signal = replace(signal, times=signal.times[known], values=signal.values[known])
    wrong = implausible(name, signal)
    values = np.where(wrong, np.nan, signal.values)
    minutes = (signal.times - tilt) / 60
    if len(values) > 8 * _BINS:  # the range of each bin, so that no spike is skipped
        starts = np.arange(0, len(values), len(values) // _BINS)
        low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        axis.fill_between(minutes[starts], low, high, color=colour, lw=0.4)
    else:
        silences = np.flatnonzero(np.diff(signal.times) > longest_step_s) + 1
        axis.plot(
            np.insert(minutes, silences, np.nan),
            np.insert(values, silences, np.nan),
            color=colour,
            lw=0.6,
        )
    marks = minutes[wrong][:: 1 + wrong.sum() // _BINS]
    across = axis.get_xaxis_transform()
    axis.plot(marks, np.full(len(marks), 0.94), "x", color="black", ms=4, transform=across)

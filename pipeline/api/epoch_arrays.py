"""A study's epochs as arrays, for models that tiltcast does not run."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pipeline.api.guest import Manifest, as_guest, runner_for, with_manifest
from pipeline.cli.composition import compose_settings
from pipeline.errors import InputError, as_texts, did_you_mean
from pipeline.features.extraction import epoch_series
from pipeline.recordings.recording import Signal
from pipeline.runtime.outputs import exclusions_table
from pipeline.study.configured_recipe import make_recipe
from pipeline.study.dataset import epoch_calls, extract
from pipeline.study.inclusion import Inclusion, include
from pipeline.study.loading import load_cohort

SeriesByEpoch = Mapping[str, Mapping[str, Signal]]  # one subject's, by epoch and then by channel


class Epochs:
    """What `load_epochs` cut from the recordings of a study's subjects.

    Attributes:
        subjects (Index): The included subjects, in the order that `Study.splits` counts.
        labels (ndarray): Each one's position in `classes`. Of two classes, 1 is the positive one.
        classes (list): The names of the classes.
        groups (ndarray): A number for each subject's person.
        channels (list): The study's channels.
        epochs (list): The names of the epochs, such as "before" and "after".
        exclusions (DataFrame): The columns subject and reason, for everyone else.
    """

    def __init__(self, inclusion: Inclusion, series: Sequence[SeriesByEpoch]) -> None:
        self._series = series
        self.subjects = pd.Index([subject.id for subject in inclusion.subjects], name="subject")
        self.labels: np.ndarray = inclusion.labels
        self.classes: list[str] = list(inclusion.cohort.classes)
        groups = inclusion.groups
        self.groups: np.ndarray = np.arange(len(series)) if groups is None else groups
        self.channels: list[str] = list(inclusion.units)
        self.epochs: list[str] = list(dict.fromkeys(name for own in series for name in own))
        self.exclusions = exclusions_table(inclusion.exclusions)

    def array(self, epoch: str, channels: str | Sequence[str] | None = None) -> np.ndarray:
        """Returns one epoch of every subject, with its gaps filled.

        Args:
            epoch: One of `epochs`.
            channels: Some of `channels`, in the order wanted. Unset, it is all of them. They must
                have one rate: beat variables have 1 Hz, and EEG has 200 Hz.

        Returns:
            An array of the shape (subjects, channels, samples). It has NaN for a measure of the
            pulse's shape that is undefined, and after the end of an epoch that is shorter than
            the others.
        """
        names = self.channels if channels is None else as_texts("channels", channels)
        _require_known("epoch", epoch, self.epochs)
        for name in names or [""]:
            _require_known("channel", name, self.channels)
        signals = {
            (row, column): subject[epoch][name]
            for row, subject in enumerate(self._series)
            for column, name in enumerate(names)
            if name in subject.get(epoch, ())
        }
        _require_one_rate({names[column]: signal.rate for (_, column), signal in signals.items()})
        samples = max((len(signal.values) for signal in signals.values()), default=0)
        array = np.full((len(self.subjects), len(names), samples), np.nan)
        for (row, column), signal in signals.items():
            array[row, column, : len(signal.values)] = signal.values
        return array

    def __repr__(self) -> str:
        return (
            f"Epochs of {len(self.subjects)} subjects: {', '.join(self.epochs)}, "
            f"with the channels {', '.join(self.channels)}"
        )


def _require_known(kind: str, name: str, known: Sequence[str]) -> None:
    if name not in known:
        hint = did_you_mean(str(name), known)
        raise InputError(f"There is no {kind} {name!r}.{hint} The study has: {', '.join(known)}.")


def _require_one_rate(rates: Mapping[str, float | None]) -> None:
    if len(set(rates.values())) > 1:
        choices = [
            f"channels={[name for name in rates if rates[name] == rate]} at {rate:g} Hz"
            for rate in dict.fromkeys(rates.values())
        ]
        raise InputError(
            f"One array cannot hold channels of different rates. Ask for {', or '.join(choices)}."
        )


def load_epochs(*overrides: str, cohort: Manifest | None = None) -> Epochs:
    """Cuts the epochs that `run_study` computes its features from, for the same subjects.

    Args:
        *overrides: The command line's own strings, such as "data.path=cohort.csv" or "epoch=2min".
            Give those of the study.
        cohort: The manifest as a DataFrame, in place of `data.path`.

    Returns:
        An `Epochs`. Bad settings or input raise `InputError`.

    Examples:
        >>> epochs = load_epochs("data.path=cohort.csv")  # doctest: +SKIP
        >>> epochs.array("after", ["SYS", "HR"]).shape  # doctest: +SKIP
        (117, 2, 180)
    """
    with as_guest():
        settings, manifest = with_manifest(compose_settings(overrides), cohort)
        if settings.task != "evaluate":
            raise InputError(f"load_epochs gives a study's epochs. Leave task={settings.task} out.")
        if settings.features["name"] == "table":
            raise InputError("features=table has no recordings to cut epochs from. Leave it out.")
        recipe = make_recipe(settings)
        with runner_for(settings) as runner:
            listed = load_cohort(runner, settings, manifest)
            inclusion = include(runner, listed, recipe, settings.data)
            # Only the features show who has none, or is another's duplicate.
            inclusion = extract(runner, inclusion, settings.data).inclusion
            series = runner.cached("Cutting epochs", epoch_series, epoch_calls(inclusion))
            runner.terminal.end_line()
    return Epochs(inclusion, series)

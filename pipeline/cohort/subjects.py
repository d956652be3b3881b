"""A cohort as its manifest states it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from pipeline.messages import Message, Severity
from pipeline.recordings.tables.time_values import Time


@dataclass(frozen=True)
class After:
    """So many seconds after a moment that only the recording can place."""

    origin: "Moment"
    seconds: float


# A float is seconds from the recording's start. Only the recording can place the others.
Moment = Time | After
# The class of each label as it is written; None for a label that is in no class.
LabelClasses = Mapping[str, str | None]


@dataclass(frozen=True)
class Subject:
    """One row of the manifest."""

    id: str
    label: str | None = None  # one of `Cohort.classes`
    files: tuple[Path, ...] = ()  # every file that is read: globs, folders and companions resolved
    missing: tuple[str, ...] = ()  # entries of `files` that match nothing
    tilt: Time | None = None
    syncope: Moment | None = None
    tilt_down: Moment | None = None
    ntg: Moment | None = None
    age: float | None = None
    sex: str | None = None  # "male" or "female"
    group: str | None = None
    height_cm: float | None = None
    weight_kg: float | None = None
    offsets: tuple[float | None, ...] = ()  # stated start of each of `files`, in seconds
    centre: str | None = None


@dataclass(frozen=True, eq=False)
class Cohort:
    """Subjects sorted by id, so that the order of the manifest's rows changes nothing."""

    subjects: tuple[Subject, ...]
    classes: tuple[str, ...]  # (negative, positive); sorted if more than two; empty if unlabelled
    extra: pd.DataFrame  # the other columns by subject id: floats where all are numbers, else text
    simulated: bool = False
    messages: tuple[Message, ...] = ()  # the notes and warnings from reading the manifest
    headings: Mapping[str, str] = field(default_factory=dict)  # of the fields that have a column
    unlabelled: Mapping[str, Message] = field(default_factory=dict)  # why a subject is in no class
    label_classes: LabelClasses = field(default_factory=dict)
    # The rows that the user left out, which are not among `subjects`: why, and with which label.
    not_chosen: Mapping[str, Message] = field(default_factory=dict)
    labels_not_chosen: Mapping[str, str | None] = field(default_factory=dict)

    @property
    def account(self) -> list[Message]:
        """The notes on how the manifest was understood."""
        return [message for message in self.messages if message.severity is Severity.NOTE]

    @property
    def warnings(self) -> list[Message]:
        """What in the manifest may have been misunderstood."""
        return [message for message in self.messages if message.severity is Severity.WARNING]

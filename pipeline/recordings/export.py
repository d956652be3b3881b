"""What a format's reader is asked for, and what it returns: channels as the device names them."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import datetime
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Protocol

from pipeline.errors import InputError, SetupError
from pipeline.messages import Message
from pipeline.recordings import file_messages
from pipeline.recordings.channels import channel_messages, names
from pipeline.recordings.channels.catalogue import channel, flow_channel_in, is_eeg
from pipeline.recordings.channels.computed import STANDARD_LEADS
from pipeline.recordings.channels.units import factor
from pipeline.recordings.recording import Event, Signal
from pipeline.recordings.tables import heading_grammar
from pipeline.recordings.tables.text import is_gzipped, simplified

MANY_SAMPLES = 10**8  # 800 MB as floats, in each worker


class Reader(Protocol):
    def read(self, path: Path) -> "Export | None":
        """None for a file that is not in its format."""


@dataclass(frozen=True)
class ReadOptions:
    """What a file does not say about itself."""

    columns: tuple[str, ...] | None = None  # names for a table without a header
    rate: float | None = None  # in Hz, for a table without a time column
    rename: tuple[tuple[str, str], ...] = ()  # the file's name, and the canonical name
    units: tuple[tuple[str, str], ...] = ()  # a channel or `time`, and its unit in the file
    encoding: str | None = None  # the code page of text that is not Unicode
    reader: Reader | None = None  # is offered each file first
    # Names to leave as they are. A saved model may know a channel by a name that we map since.
    verbatim: tuple[str, ...] = ()
    opted_in: tuple[str, ...] = ()  # the optional channels to recognise
    # What a manifest's times count from in a table: the 0 of its time `column`, or its `first_row`.
    time_zero: str | None = None


@dataclass(frozen=True)
class Request:
    options: ReadOptions = ReadOptions()
    wanted: Collection[str] | None = None
    thrifty: bool = False  # whether `wanted=None` may be narrowed for a very large file
    until: float = float("inf")  # a source that is empty up to this time gives way to another
    skipped: set[str] = field(default_factory=set)  # gathers what `needs` has turned down
    decoded: dict[tuple[str, str], bool] = field(default_factory=dict)  # gathers all its answers

    def within_memory(self, labels: list[str], samples: int, export: "Export") -> "Request":
        """For a very large file, a request for the standard EEG leads and the first few others."""
        if self.wanted is not None or not self.thrifty or samples <= MANY_SAMPLES:
            return self
        export.messages.append(channel_messages.leads_left_for_later())
        leads = [name for name in map(self.name, labels) if is_eeg(name)]
        return replace(self, wanted={*STANDARD_LEADS, *leads[:2]})

    def recognise(self, label: str, unit: str = "") -> tuple[str, int] | None:
        """The channel's name and rank. The user's word outranks every built-in one."""
        for theirs, ours in self.options.rename:
            if simplified(label) in (
                simplified(theirs),
                simplified(heading_grammar.split_unit(theirs)[0]),
            ):
                match = self._optional(ours) or names.recognise(ours)
                return (match[0] if match else ours), -1
        if label in self.options.verbatim:
            return None
        return self._optional(label) or names.recognise(label, unit)

    def _optional(self, label: str) -> tuple[str, int] | None:
        if label in self.options.verbatim:
            return None
        return names.recognise_optional(label, self.options.opted_in)

    def renames(self, label: str) -> bool:
        """Whether the user has said which channel this is."""
        return (self.recognise(label) or (label, 0))[1] < 0

    def name(self, label: str, unit: str = "") -> str:
        return (self.recognise(label, unit) or (label,))[0]

    def unit(self, *labels: str) -> str | None:
        """The unit that the user states for a channel of any of these names."""
        stated = {names.squeeze(label): unit for label, unit in self.options.units}
        # A row's name, such as EEG, stands for every lead.
        row_names = [row.name for row in map(channel, labels) if row]
        keys = map(names.squeeze, [*labels, *row_names])
        return next((stated[key] for key in keys if key in stated), None)

    def needs(self, label: str, unit: str = "") -> bool:
        """Whether to decode a channel. Only unknown ones, and those on demand, are ever skipped."""
        self.decoded[label, unit] = self._needs(label, unit)
        return self.decoded[label, unit]

    def read_anyway(self, label: str) -> None:
        """For a channel that a reader takes whatever `needs` has answered."""
        self.skipped.discard(label)
        for asked in [asked for asked in self.decoded if asked[0] == label]:
            del self.decoded[asked]

    def _needs(self, label: str, unit: str) -> bool:
        name = self.name(label, unit)
        row = channel(name, self.options.opted_in)
        if self.wanted is None or name in self.wanted or (row and not row.decoded_on_demand):
            return True
        if row is None and flow_channel_in(unit):
            return True  # its values will tell whether to ask what it is
        pairs = [_sites(lead) for lead in self.wanted if is_eeg(lead) and "-" in lead]
        # Either end of a wanted pair, or a link in a bipolar chain between them.
        if is_eeg(name) and any(set(pair) & set(_sites(name)) for pair in pairs):
            return True
        if name:
            self.skipped.add(name if not unit or factor(unit, "uV") else label)
        return False


@dataclass(eq=False)
class Export:
    """One file's content. Labels and units are still the device's own."""

    device: str
    tracks: list[tuple[str, Signal]] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    start: datetime | None = None
    messages: list[Message] = field(default_factory=list)
    height_cm: float | None = None
    weight_kg: float | None = None
    # A file of the user's own making, whose time 0 may be taken for that of the files beside it.
    plain: bool = False
    may_saturate: bool = False  # its waveforms may stick at limits that the reader cannot know
    includes: list[Path] = field(default_factory=list)  # other files that were read into it
    one_of_several: bool = False  # this device's files of one `start`, or else folder, are one


def numbered(labels: list[str]) -> list[str]:
    """The labels, with a second `RAW` as `RAW_2`, so that each can be named."""
    unique: list[str] = []
    for label in labels:
        name, count = label, 1
        while name in unique:
            count += 1
            name = f"{label}_{count}"
        unique.append(name)
    return unique


def siblings(path: Path, *file_names: str) -> list[Path]:
    """The files of these names, in any letter case, beside `path`."""
    sought = {name.lower() for name in file_names} - {path.name.lower()}
    return sorted(other for other in path.parent.iterdir() if other.name.lower() in sought)


def device_library(module: str, path: Path) -> ModuleType:
    package = module.partition(".")[0]
    try:
        return import_module(module)
    except ImportError:
        raise SetupError(
            f"{path.name}: reading this format needs {package}, from the devices extra. "
            'Run pip install -e ".[devices]" in the tiltcast checkout.'
        ) from None


def require_unpacked(path: Path) -> None:
    """For the formats that are not read as a stream."""
    if is_gzipped(path):
        raise InputError(file_messages.gzipped_format().at(path.name))


def _sites(lead: str) -> list[str]:
    return lead.split("_", 1)[1].split("-")

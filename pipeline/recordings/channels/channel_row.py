"""The columns of the table of channels: what can be said about one channel."""

from dataclasses import dataclass
from enum import StrEnum
from math import inf
from typing import Literal

Range = tuple[float, float]
BEAT_RATE = 1.0  # in Hz: the rate in an epoch of every channel that states no other
FAMILIES = ("pressure", "heart_rate", "stroke_volume", "eeg")  # that data.without can leave out


class Kind(StrEnum):
    BEAT = "beat"  # a value a heartbeat
    SLOW = "slow"  # a value a breath, or every few seconds
    WAVEFORM = "waveform"  # a source of beat variables, and never in an epoch itself
    EEG = "eeg"  # a waveform that is in an epoch itself; one row stands for every lead


@dataclass(frozen=True)
class Channel:
    """One row of the table in `catalogue.py`. All values are in the row's `unit`."""

    name: str
    kind: Kind
    unit: str
    meaning: str
    # The plausible range of a single value.
    low: float = -inf
    high: float = inf
    # `basic` is data.channels=[basic], the simulator writes `basic` and `extra`, and
    # features=couceiro takes each `surrogate`.
    group: Literal["basic", "extra", "surrogate"] | None = None
    # Those of `FAMILIES` that it measures or is computed from, separated by spaces.
    families: str = ""
    # Other names, best source first. Each is in lower case, with only its letters and digits.
    aliases: str = ""
    # Whether it is recognised and used only where data.channels names it. Make a new row optional,
    # or it changes the results of every study whose files already hold such a column.
    optional: bool = False

    # The possible medians of an epoch, where that is less than the range of single values.
    median_range: Range | None = None
    # Of a channel whose size is an amplitude and not a level: its possible span in a second.
    amplitude_range: Range | None = None
    # Whether only its timing is used, so that any unit and size will do.
    timing_only: bool = False

    # Without a stated unit, a file is refused if this statistic of its opening is below this limit.
    refused_below: tuple[Literal["median", "peak", "spread"], float] | None = None
    # Without a stated unit, a lower median than this is of another quantity or in another unit.
    other_unit_below: float = 0.0

    # Whether devices write 0 for a lost sample, although 0 is within the plausible range.
    zero_is_missing: bool = False
    # Whether it swings about zero, and so can saturate at either limit of an amplifier.
    swings: bool = False
    # Of an optional slow channel: the longest time between two values that is no gap.
    longest_step_s: float | None = None
    epoch_rate: float = BEAT_RATE
    # Whether an epoch goes without it if it cannot be derived. A sound PPG leaves the pulse's shape
    # undefined when the heart is fast, and excluding for that would bias a cohort.
    may_be_undefined: bool = False
    # The channel that gives this one when multiplied by body surface area to this power.
    indexed_from: tuple[str, int] | None = None

    @property
    def is_waveform(self) -> bool:
        return self.kind in (Kind.WAVEFORM, Kind.EEG)

    @property
    def has_leads(self) -> bool:
        """Whether the row stands for many channels, each named after its lead."""
        return self.kind is Kind.EEG

    @property
    def is_amplitude(self) -> bool:
        """Whether its size is how far it swings, and not its level."""
        return self.amplitude_range is not None

    @property
    def decoded_on_demand(self) -> bool:
        """Whether a reader may skip it. Any other may be needed for beats or for alignment."""
        return self.has_leads or self.optional

"""The variables of a MATLAB file by their kind, and which of them describe which."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.recordings.channels import names
from pipeline.recordings.channels.units import factor
from pipeline.recordings.export import Request
from pipeline.recordings.tables import heading_grammar
from pipeline.recordings.tables.signal_header import is_time_heading

RATE = r"fs|s?rate|sr|sfreq|sampl(?:e|ing)?(?:rate|freq(?:uency)?)"
LABELS = ("labels", "channels", "names", "columns", "header")  # by preference
_SAMPLES = ("data", "values", "signal", "y")  # the field of a struct that is named after a channel
_FEWEST_SAMPLES = 10
Struct = tuple[str, ...]  # the names that lead to it; none for the file itself


@dataclass(frozen=True, eq=False)
class Variable:
    struct: Struct
    field: str
    value: np.ndarray

    @property
    def name(self) -> str:
        """A field goes by its own name, but `ecg.data` is `ecg`, and `ecg.fs` is `ecg_fs`."""
        if not names_a_channel(self.struct):
            return self.field
        return self.struct[-1] if self.field in _SAMPLES else f"{self.struct[-1]}_{self.field}"

    @property
    def full_name(self) -> str:
        return ".".join((*self.struct, self.field))

    @property
    def length(self) -> int:
        return max(self.value.shape, default=0)

    @property
    def width(self) -> int:
        return self.value.size // self.length


@dataclass(frozen=True, eq=False)
class Column:
    variable: Variable
    heading: str
    values: np.ndarray

    @property
    def label(self) -> str:
        return heading_grammar.split_unit(self.heading)[0]


class Contents:
    """A file's variables by their kind, and which of them describe which."""

    def __init__(self, variables: list[Variable], request: Request) -> None:
        numbers = [variable for variable in variables if variable.value.dtype.kind in "biuf"]
        self.names = [variable.name for variable in numbers]
        self.texts = [variable for variable in variables if _is_text(variable.value)]
        self.scalars = [variable for variable in numbers if variable.value.size == 1]
        self.arrays = [variable for variable in numbers if variable.length >= _FEWEST_SAMPLES]
        self.times = [array for array in self.arrays if _is_time(array, request)]
        # Beside a list of labels, a vector as long is about those channels, such as their gains.
        lists = {(t.struct, t.value.shape) for t in self.texts if t.field.lower() in LABELS}
        self.signals = [
            array
            for array in self.arrays
            if array not in self.times and (array.struct, array.value.shape) not in lists
        ]
        self._with_signals = {
            signal.struct[:depth]
            for signal in self.signals
            for depth in range(len(signal.struct) + 1)
        }
        stated = [*self._rates_from_intervals(), *self.scalars]
        self.rates = [rate for rate in stated if 0 < rate.value < np.inf]
        self.lone_rates = [rate for rate in self.rates if self._is_lone(rate)]

    def scope(self, variable: Variable) -> Struct:
        """Returns the struct that it describes. One without signals speaks for the one above."""
        struct = variable.struct
        while struct and struct not in self._with_signals:
            struct = struct[:-1]
        return struct

    def nearest(self, candidates: Iterable[Variable], struct: Struct) -> list[Variable]:
        """Returns those that describe this struct most closely. Several may tie."""

        def closeness(variable: Variable) -> tuple[int, bool]:
            scope = self.scope(variable)
            return len(scope), variable.struct == scope

        reaching = [v for v in candidates if is_within(struct, self.scope(v))]
        closest = max(map(closeness, reaching), default=None)
        return [variable for variable in reaching if closeness(variable) == closest]

    def names_for(self, array: Variable, fields: Iterable[str]) -> list[str]:
        """Returns a text for each of the array's columns, from the first field that has them."""
        # Texts that stand beside another array of this width are about that one.
        taken = {other.struct for other in self.signals if other.width == array.width}
        taken.discard(array.struct)
        fitting = [
            text
            for field in fields
            for text in self.texts
            if text.field.lower() == field
            and text.value.size == array.width
            and self.scope(text) not in taken
        ]
        nearest = self.nearest(fitting, array.struct)
        rivals = {tuple(strings(t)) for t in nearest if t.field == nearest[0].field}
        return list(rivals.pop()) if len(rivals) == 1 else []

    def _is_lone(self, rate: Variable) -> bool:
        """Whether it is a plain `fs`, which does not say what it is the rate of."""
        if not re.fullmatch(RATE, names.squeeze(rate.field)):
            return False
        if self.scope(rate) == rate.struct:
            return True
        # `settings.ecg.fs` does say so, and so does `beats.fs` beside `beats.t`.
        has_times = any(times.struct == rate.struct for times in self.times)
        return not has_times and not names_a_channel(rate.struct)

    def _rates_from_intervals(self) -> Iterator[Variable]:
        """Biopac states the interval between samples, as `isi`."""
        units = {text.struct: strings(text)[0] for text in self.texts if text.field == "isi_units"}
        for scalar in self.scalars:
            if names.squeeze(scalar.name) == "isi":
                interval_s = scalar.value * (factor(units.get(scalar.struct, "ms"), "s") or 0)
                if interval_s > 0:
                    yield Variable(scalar.struct, "fs", np.array(round(1 / float(interval_s), 9)))


def flattened(variables: dict[str, Any], struct: Struct = ()) -> Iterator[Variable]:
    for field, value in variables.items():
        if isinstance(value, dict):
            yield from flattened(value, (*struct, field))
        elif field.startswith("__"):
            continue
        elif isinstance(value, np.ndarray | str | int | float):
            yield Variable(struct, field, np.squeeze(np.asarray(value)))
        elif value is None or isinstance(value, list):  # a list is an array of structs
            yield Variable(struct, field, np.array(None))


def names_a_channel(struct: Struct) -> bool:
    return bool(struct and names.recognise(struct[-1]))


def is_within(struct: Struct, outer: Struct) -> bool:
    return struct[: len(outer)] == outer


def is_object(value: np.ndarray) -> bool:
    """SciPy gives an object within a struct as a record."""
    return value.dtype.kind == "V" or (value.ndim == 0 and value.item() is None)


def _is_text(value: np.ndarray) -> bool:
    """Whether it is a char matrix, or a cell array of texts. An empty text comes as an array."""
    if value.dtype.kind != "O":
        return value.dtype.kind == "U"
    return all(isinstance(cell, str) or np.size(cell) == 0 for cell in value.flat)


def strings(text: Variable) -> list[str]:
    return [cell.strip() if isinstance(cell, str) else "" for cell in text.value.flat]


def _is_time(array: Variable, request: Request) -> bool:
    return array.value.ndim == 1 and is_time_heading(time_column(array).heading, request)


def time_column(vector: Variable) -> Column:
    return Column(vector, time_or(vector.name, vector.value), vector.value)


def time_or(heading: str, values: np.ndarray) -> str:
    """A rising `t_bp` is the time of the vectors that are as long as it."""
    label, unit = heading_grammar.split_unit(heading)
    is_time = heading_grammar.mentions_time(label) and (np.diff(values.astype(float)) >= 0).all()
    if not is_time or heading_grammar.is_time(label):
        return heading
    return f"time ({unit})" if unit else "time"

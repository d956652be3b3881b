"""A user's own reader: `read(path)` returns plain data, or None for a file that is not its own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from numbers import Real
from pathlib import Path
from types import ModuleType
from typing import Any, Self

import numpy as np

from pipeline.errors import SetupError, describe
from pipeline.plugins.importing import load
from pipeline.recordings import limits
from pipeline.recordings.export import Export
from pipeline.recordings.recording import Event, Signal

KEY = "data.reader"


class _Wrong(Exception):
    """What was returned in place of the contract's data."""


@dataclass(frozen=True)
class OwnReader:
    name: str
    function: Callable[[Path], Any]

    @classmethod
    def named(cls, name: str) -> Self:
        """`name` is a module with a function `read`, or the function itself."""
        function = load(name, KEY)
        if isinstance(function, ModuleType) and hasattr(function, "read"):
            function = load(f"{function.__name__}:read", KEY)
        if not callable(function):
            raise SetupError(f"{KEY}={name} has no function read(path). Define one.")
        return cls(name, function)

    def read(self, path: Path) -> Export | None:
        try:
            found = self.function(path)
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            raise SetupError(
                f"{KEY}={self.name} raised {describe(error)} (on {path.name}). Mend the "
                "reader; it should return None for a file that is not in its format."
            ) from error
        try:
            return None if found is None else _export(found, self.name)
        except _Wrong as wrong:
            raise SetupError(
                f"{KEY}={self.name} returned {wrong} (on {path.name}). It must return None, or a "
                "dict such as {'signals': {'SYS': {'values': [120, 118], 'times': [0.4, 1.2], "
                "'unit': 'mmHg'}}}; see docs/extending.md."
            ) from None


def _export(found: Any, device: str) -> Export:
    _check_keys(found, ("signals", "events", "start"), "the recording")
    signals, start = found.get("signals", {}), found.get("start")
    if not isinstance(signals, Mapping) or not all(isinstance(n, str) and n for n in signals):
        raise _Wrong("signals that are not a dict by name")
    # A missing time from pandas is a datetime that does not equal itself.
    if start is not None and not (isinstance(start, datetime) and start == start):
        raise _Wrong("a start that is not a datetime")
    return Export(
        device,
        tracks=[(name, _signal(name, signal)) for name, signal in signals.items()],
        events=_events(found.get("events", ())),
        start=start and datetime.combine(start.date(), start.time()),
        plain=start is None,
    )


def _signal(name: str, found: Any) -> Signal:
    _check_keys(found, ("values", "times", "rate", "unit"), name)
    values, unit = _numbers(found.get("values"), f"values of {name}"), found.get("unit") or ""
    values[np.isinf(values)] = np.nan
    times, rate = found.get("times"), found.get("rate")
    if not isinstance(unit, str):
        raise _Wrong(f"a unit of {name} that is not text")
    if (times is None) == (rate is None):
        raise _Wrong(f"{name} with both or neither of times and a rate")
    if rate is None:
        times = _numbers(times, f"times of {name}")
        if len(times) != len(values):
            raise _Wrong(f"{len(times)} times for the {len(values)} values of {name}")
        if not (np.diff(times) > 0).all():
            raise _Wrong(f"times of {name} that do not rise")
    elif isinstance(rate, Real) and 0 < float(rate) < np.inf:
        rate = float(rate)
        times = np.arange(len(values)) / rate
    else:
        raise _Wrong(f"a rate of {name} that is not a number above 0")
    if not (np.abs(times) <= limits.MAX_DURATION_S).all():
        raise _Wrong(f"times of {name} that cannot be seconds from the recording's start")
    return Signal(times, values, unit, rate)


def _events(found: Any) -> list[Event]:
    try:
        events = [Event(float(time), text) for time, text in found]
    except (TypeError, ValueError):
        raise _Wrong("events that are not pairs of a time and a text") from None
    if not all(np.isfinite(event.time) and isinstance(event.text, str) for event in events):
        raise _Wrong("an event without a time or a text")
    return events


def _numbers(found: Any, what: str) -> np.ndarray:
    try:
        # Dates and durations would be cast to counts of some small unit.
        if np.ndim(found) == 1 and np.asarray(found).dtype.kind in "biufO":
            return np.ma.filled(np.ma.array(found, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError):
        pass
    raise _Wrong(f"{what} that are not a list of numbers")


def _check_keys(found: Any, known: tuple[str, ...], what: str) -> None:
    if not isinstance(found, Mapping):
        raise _Wrong(f"a {type(found).__name__} for {what}")
    for key in found:
        if key not in known:
            raise _Wrong(f"the key {key!r} for {what}, whose keys are {', '.join(known)}")

"""The ranges and choices that are searched for a model's hyperparameters. Bounds are inclusive."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.errors import InputError

Params = dict[str, Any]
RANGE_KEYS = {"low", "high", "log"}


# The searches work on a number for each dimension, its code: `draw` gives random codes between the
# `bounds`, and `value` turns a code into the plain Python value that the model takes.
@dataclass(frozen=True)
class Integer:
    low: int
    high: int

    @property
    def bounds(self) -> tuple[float, float]:
        return self.low, self.high

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return rng.integers(self.low, self.high + 1, count)

    def value(self, code: float) -> int:
        return round(float(code))


@dataclass(frozen=True)
class Real:
    low: float
    high: float
    log: bool = False
    whole: bool = False  # for whole numbers on a logarithmic scale

    @property
    def bounds(self) -> tuple[float, float]:
        return (np.log10(self.low), np.log10(self.high)) if self.log else (self.low, self.high)

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return rng.uniform(*self.bounds, count)

    def value(self, code: float) -> float:
        value = float(np.clip(10.0**code if self.log else code, self.low, self.high))
        return round(value) if self.whole else value


@dataclass(frozen=True)
class Choice:
    levels: tuple[Any, ...]

    @property
    def bounds(self) -> tuple[float, float]:
        return 0, len(self.levels) - 1

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return rng.integers(len(self.levels), size=count)

    def value(self, code: float) -> Any:
        return self.levels[round(float(code))]


Space = Mapping[str, Integer | Real | Choice]


def parse_space(written: Any, key: str = "space") -> Space:
    """From a list of choices, or from `low`, `high` and maybe `log`, for each hyperparameter."""
    if written is None:
        return {}
    if not isinstance(written, Mapping):
        raise InputError(f"{key} must map hyperparameters to ranges or lists, not be {written!r}.")
    return {
        name: _axis(axis, f"{key}.{name}") for name, axis in written.items() if axis is not None
    }


def _axis(written: Any, key: str) -> Integer | Real | Choice:
    if isinstance(written, Sequence | np.ndarray) and not isinstance(written, str) and len(written):
        return Choice(tuple(v.item() if isinstance(v, np.generic) else v for v in written))
    if not isinstance(written, Mapping) or not {"low", "high"} <= set(written) <= RANGE_KEYS:
        raise InputError(
            f"{key} is {written!r}. Give a list of choices, or a range such as "
            "{low: 1, high: 10}, which may add log: true."
        )
    low, high, log = written["low"], written["high"], written.get("log", False)
    numeric = all(isinstance(b, numbers.Real) and not isinstance(b, bool) for b in (low, high))
    if not numeric or not -np.inf < low <= high < np.inf:
        raise InputError(f"{key} needs numbers with low at most high, not {low!r} and {high!r}.")
    if not isinstance(log, bool) or (log and low <= 0):
        raise InputError(f"{key}: log is true or false, and true needs a low above 0.")
    whole = isinstance(low, numbers.Integral) and isinstance(high, numbers.Integral)
    if low == high:
        return Choice((int(low) if whole else float(low),))
    if whole and not log:
        return Integer(int(low), int(high))
    return Real(float(low), float(high), log, whole)


def draw_codes(space: Space, rng: np.random.Generator, count: int) -> np.ndarray:
    """`count` uniformly random points, a row each."""
    return np.column_stack([axis.draw(rng, count) for axis in space.values()]).astype(float)


def draw_distinct(space: Space, rng: np.random.Generator, count: int) -> np.ndarray:
    """As `draw_codes`, but in a small space a point comes again only after the others."""
    codes = draw_codes(space, rng, count)
    if len(np.unique(codes, axis=0)) < count:
        codes = np.vstack([codes, draw_codes(space, rng, 20 * count)])
        firsts = np.sort(np.unique(codes, axis=0, return_index=True)[1])
        codes = codes[np.resize(firsts, count)]
    return codes


def decode(space: Space, codes: Sequence[float] | np.ndarray) -> Params:
    return {name: axis.value(code) for (name, axis), code in zip(space.items(), codes, strict=True)}

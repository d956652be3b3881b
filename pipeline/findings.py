"""What a check found, as facts. `reports/sentences.py` has the words for each kind."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any


class Weight(Enum):
    DOUBT = auto()  # the result may mislead, so this goes wherever the result is shown
    NOTE = auto()


@dataclass(frozen=True)
class Finding:
    kind: str
    weight: Weight
    facts: Mapping[str, Any]


def doubt(kind: str, /, **facts: Any) -> Finding:
    return Finding(kind, Weight.DOUBT, facts)


def note(kind: str, /, **facts: Any) -> Finding:
    return Finding(kind, Weight.NOTE, facts)

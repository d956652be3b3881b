"""Patterns with * and ?, for names that may have square brackets of their own."""

import re
from collections.abc import Sequence
from fnmatch import translate


def bracket_readings(pattern: str) -> list[str]:
    """To be tried in turn: with its brackets as part of a name, then as a choice of characters.

    One character is never a choice, so `visit [2]` is not `visit 2`.
    """
    readings = (
        re.sub(rf"(\[[\[*?]\])|{in_a_name}", lambda m: m[1] or "[[]", pattern)
        for in_a_name in (r"\[", r"\[(?=.\])")
    )
    return list(dict.fromkeys(readings))


def matching(pattern: str, names: Sequence[str]) -> list[str]:
    for reading in bracket_readings(pattern):
        if matches := list(filter(re.compile(translate(reading)).match, names)):
            return matches
    return []

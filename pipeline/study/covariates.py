"""The manifest's columns that are features: age, sex, other numbers, and words."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pipeline.cohort.manifest import spelt_alike
from pipeline.cohort.subjects import Cohort
from pipeline.errors import InputError
from pipeline.features.ready_table import numeric_columns
from pipeline.recordings.tables import text

DEMOGRAPHICS = ("age", "sex")
MOST_WORDS = 50
_YES_OR_NO = {"true": "yes", "y": "yes", "1": "yes", "false": "no", "n": "no", "0": "no"}
Words = Mapping[str, Sequence[str]]  # by column, in the order of their numbers


def covariates(
    cohort: Cohort, names: Sequence[str], known: Words | None = None
) -> tuple[pd.DataFrame, Words]:
    """The columns, with each word as its number. `known` are a saved model's words."""
    sexes = {"male": 1.0, "female": 0.0}
    table = pd.DataFrame(
        [(subject.age, sexes.get(subject.sex or "")) for subject in cohort.subjects],
        index=[subject.id for subject in cohort.subjects],
        columns=DEMOGRAPHICS,
        dtype=float,
    )
    table, words = table[[name for name in DEMOGRAPHICS if name in names]].copy(), {}
    for name in (name for name in dict.fromkeys(names) if name not in DEMOGRAPHICS):
        cells = cells_of(cohort, name)
        if cells is None or not (holds_words(cells) if known is None else name in known):
            table[name] = numeric_columns(cohort.extra, [name], "data.covariates")[name]
            continue
        table[name], words[name] = numbered_words(pd.Series(cells), (known or {}).get(name, ()))
        if known is None:
            refuse_many_words("data.covariates", name, len(words[name]), len(table))
    return table, words


def refuse_many_words(key: str, column: str, words: int, subjects: int) -> None:
    if words > min(MOST_WORDS, max(subjects / 2, 5)):
        raise InputError(
            f"{key}: column {column} has {words} different words, too many to learn from. Pool "
            "them in a new column, or leave it out."
        )


def cells_of(cohort: Cohort, heading: str) -> pd.Series | Mapping[str, str] | None:
    """Returns a further column by subject, or None if the manifest has no such column."""
    return cohort.extra.attrs.get("cells", {}).get(heading, cohort.extra.get(heading))


def holds_words(cells: pd.Series | Mapping[str, str]) -> bool:
    """A word among numbers is more likely a slip, and is refused as one."""
    said = [c for c in dict(cells).values() if isinstance(c, str) and not text.is_blank(c)]
    return 2 * sum(not cell.lstrip("<>+-−.")[:1].isdigit() for cell in said) > len(said)


def numbered_words(cells: pd.Series, known: Sequence[str]) -> tuple[pd.Series, list[str]]:
    """Each cell's place among the words, which begin with those that are `known`."""
    written = ["" if pd.isna(cell) else str(cell).removesuffix(".0") for cell in cells]
    # For a medication, `none` is an answer and no gap.
    said = [
        "none" if cell.lower() == "none" else own
        for cell, own in zip(written, spelt_alike(written), strict=True)
    ]
    words = {word_meaning(word): word for word in known}
    for word in sorted(filter(None, said), key=lambda word: (word_meaning(word), word)):
        words.setdefault(word_meaning(word), word)
    places = [list(words).index(word_meaning(word)) if word else np.nan for word in said]
    return pd.Series(places, cells.index, float), list(words.values())


def word_meaning(word: str) -> str:
    """Returns the form in which two spellings of a word, or of yes or no, compare equal."""
    return _YES_OR_NO.get(simple := text.simplified(word), simple)

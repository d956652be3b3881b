"""The warnings of several studies, said once for all of them."""

from collections.abc import Sequence

from pipeline.messages import Message, warning
from pipeline.phrases import all_of


def in_studies(
    message: Message, preposition: str, studies: Sequence[str], similar_in: Sequence[str]
) -> str:
    """Returns the message after the studies that have it, and before those that have its like."""
    text = f"{preposition.capitalize()} {all_of(studies)}: {message}"
    if similar_in:
        text += f" There is a similar warning {preposition} {all_of(similar_in)}."
    return text


# The folder of an earlier run holds its warnings as words.


@warning
def warning_of_all_runs(text: str) -> str:
    return f"All runs: {text}"


@warning
def warning_of_runs(runs: Sequence[str], text: str) -> str:
    return f"Run {', '.join(runs)}: {text}"


@warning
def people_not_recorded(runs: Sequence[str]) -> str:
    return (
        f"Run {', '.join(runs)}: an older tiltcast did not record which tests are of one person, "
        "so the corrected AUC and its p may be too favourable. Repeat them with --config-path."
    )

"""The report of a task that sums up many studies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from pipeline.analyses.series_warnings import SeriesMessages
from pipeline.messages import warnings_and_notes
from pipeline.reports.page import Drawing, Page, publish
from pipeline.reports.score_outputs import print_messages, print_table
from pipeline.runtime.outputs import Outputs
from pipeline.runtime.terminal import Terminal

NO_MESSAGES = SeriesMessages()
BEST_OF_MANY = (
    "The best of many results is optimistic: part of its lead is luck. "
    "Confirm it on new subjects before you quote it."
)


@dataclass(frozen=True, eq=False)
class Section:
    heading: str
    text: str
    table: pd.DataFrame
    captions: Mapping[str, str] = field(default_factory=dict)  # by figure name


def series_page(
    title: str,
    verdict: str,
    sections: Sequence[Section],
    figures: Mapping[str, Drawing],
    messages: SeriesMessages = NO_MESSAGES,
    own_notes: Sequence[str] = (),
) -> Page:
    for section in sections:
        if "Note" in section.table and not section.table["Note"].any():
            del section.table["Note"]
    context = {"sections": sections, "similar": messages.left_out}
    doubts, notes = warnings_and_notes(messages.merged)
    return Page("series.html", title, verdict, context, figures, doubts, [*own_notes, *notes])


def print_series(page: Page, terminal: Terminal) -> None:
    """Prints the first table, the verdict and the messages."""
    print_table(page.context["sections"][0].table, terminal)
    terminal.say("", page.verdict)
    print_messages(page.doubts, page.notes, terminal)


def show_series(page: Page, terminal: Terminal, outputs: Outputs) -> None:
    print_series(page, terminal)
    publish(page, terminal, outputs)

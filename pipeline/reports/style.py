"""The look that all figures share."""

import textwrap
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, PINK = "#0072b2", "#d55e00", "#009e73", "#cc79a7"
COLOURS = (BLUE, ORANGE, GREEN, PINK, "#e69f00", "#56b4e9", "#000000")
GREY, PAUSE = "#6b7280", "#fca5a5"
WIDTH = 6.6  # inches: a journal's page, and still legible when a phone scales it down

STYLE: Any = {
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "legend.frameon": False,
    "text.parse_math": False,  # a dollar sign in a user's label is text
    "svg.fonttype": "none",  # text stays text, which an author can edit
    "svg.hashsalt": "tiltcast",  # the same figure gives the same file
}


def new_figure(width: float = 6.4, height: float = 4.0, fixed: bool = False) -> Figure:
    """A figure of this size in inches, which needs no screen. If `fixed`, set its margins."""
    matplotlib.rcParams.update(STYLE)
    return Figure(figsize=(width, height), layout=None if fixed else "constrained")


def one_panel(height: float, width: float = WIDTH) -> tuple[Figure, Axes]:
    """With fixed margins, which draw in half the time. A legend fits above it."""
    figure = new_figure(width, height, fixed=True)
    return figure, figure.add_axes((0.7 / width, 0.55 / height, 1 - 0.95 / width, 1 - 0.9 / height))


def wrapped(text: str, width: int, lines: int = 3) -> str:
    return textwrap.fill(text, width, max_lines=lines, placeholder="…")


def shortened(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - 1] + "…"


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]

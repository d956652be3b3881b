"""A manifest's rows with its columns by field, and what has been noticed while reading them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

from pipeline.advice import override
from pipeline.cohort import field_messages, manifest_messages
from pipeline.cohort.headings import Heading, read_heading
from pipeline.errors import InputError
from pipeline.messages import Message
from pipeline.recordings.tables import text
from pipeline.recordings.tables.cells import Table

T = TypeVar("T")


@dataclass(frozen=True)
class Column:
    position: int
    written: str
    heading: Heading
    guessed: bool  # taken for its field by another name than the proper one, and unasked


class BadManifest(InputError):
    """All of a manifest's problems, and the required fields for which it has no column."""

    def __init__(
        self, message: Message, problems: Sequence[Message] = (), missing: Sequence[str] = ()
    ) -> None:
        super().__init__(message)
        self.problems, self.missing = problems, missing


@dataclass(eq=False)
class Rows:
    table: Table
    mapping: Mapping[str, str]  # data.fields
    kept: list[int]  # the table's rows that are tests
    in_workbook: bool
    columns: dict[str, Column] = field(default_factory=dict)
    messages: list[Message] = field(default_factory=list)  # notes and warnings
    also_used: set[int] = field(default_factory=set)  # columns that serve, though as no field
    warned_of: set[int] = field(default_factory=set)  # the positions of unused columns
    problems: dict[Message, list[int]] = field(default_factory=dict)  # each with its rows, if any
    missing: list[str] = field(default_factory=list)  # required fields without a column
    # By field, the cells that are read in place of its column's, by their rows in the table.
    rewritten: dict[str, dict[int, str]] = field(default_factory=dict)

    @contextmanager
    def only(self, rows: Sequence[int]) -> Iterator[None]:
        """Within it there are only these rows, counted anew. Their problems keep their lines."""
        kept, problems = self.kept, self.problems
        self.kept, self.problems = [kept[row] for row in rows], {}
        yield
        found, self.kept, self.problems = self.problems, kept, problems
        for problem, places in found.items():
            self.problem(problem, *(rows[place] for place in places))

    def text(self, position: int) -> list[str]:
        cells = self.table.text(position)
        return [cells[row] for row in self.kept]

    def cells(self, name: str) -> list[str]:
        """A field's cells, with the codes that its heading explains written out."""
        if name not in self.columns:
            return [""] * len(self.kept)
        if name in self.rewritten:
            return [self.rewritten[name][row] for row in self.kept]
        column = self.columns[name]
        legend = column.heading.legend if name in ("label", "sex") else {}
        return [legend.get(cell, cell) for cell in self.text(column.position)]

    def rewrite(self, name: str, cells: Sequence[str]) -> None:
        """From now on the field has these cells."""
        self.rewritten[name] = dict(zip(self.kept, cells, strict=True))

    def take(self, name: str, position: int, *, guessed: bool, read_as: str | None = None) -> None:
        written = self.table.header[position]
        self.columns[name] = Column(position, written, read_heading(read_as or written), guessed)

    def read(self, name: str, parse: Callable[[str], T | None]) -> list[T | None]:
        """`parse` of each cell that is not blank. Its refusals follow the field's name."""
        cells = self.cells(name)
        values: list[T | None] = [None] * len(cells)
        refused = {}
        for row, cell in enumerate(cells):
            if cell.lower() in text.ERRORS:
                self.cell_problem(name, manifest_messages.failed_formula_in_field(cell), row)
            elif not text.is_blank(cell):
                try:
                    values[row] = parse(cell)
                except InputError as error:
                    refused[row] = manifest_messages.in_field(name, error.message)
        read = sum(value is not None for value in values)
        # Without an end time, a test that ended early would stay in the study.
        dispensable = name not in ("tilt", "syncope", "tilt_down")
        if len(refused) > read and dispensable and self.columns[name].guessed:
            heading, row = self.columns[name].written, min(refused)
            why = field_messages.guessed_column_unreadable(
                heading, name, self.line(row), refused[row]
            )
            self.give_up(name, why)
            return [None] * len(cells)
        for row, problem in refused.items():
            self.problem(problem, row)
        return values

    def give_up(self, name: str, warning: Message) -> None:
        """Leaves the field without its column, for the reason that the warning gives."""
        column = self.columns.pop(name)
        self.warned_of.add(column.position)
        self.messages.append(warning)

    def advice(self, **fields: str) -> str:
        """With the fields that the user has mapped already, which it would otherwise replace."""
        return override("data.fields", {**self.mapping, **fields})

    def line(self, row: int) -> int:
        return self.table.line(self.kept[row])

    def lines(self, rows: Sequence[int]) -> list[int]:
        return [self.line(row) for row in rows]

    def problem(self, problem: Message, *rows: int) -> None:
        self.problems.setdefault(problem, []).extend(rows)

    def cell_problem(self, name: str, fault: Message, *rows: int) -> None:
        self.problem(manifest_messages.in_field(name, fault), *rows)

    def raise_problems(self) -> None:
        if not self.problems:
            return
        placed = {problem.at(self._place(rows)): rows for problem, rows in self.problems.items()}
        by_first_row = sorted(placed, key=lambda problem: placed[problem][:1])
        message = manifest_messages.manifest_problems(by_first_row)
        raise BadManifest(message, list(placed), self.missing)

    def _place(self, rows: Sequence[int]) -> str:
        file = self.table.path.name
        return f"{file}, {manifest_messages.listed_lines(self.lines(rows))}" if rows else file

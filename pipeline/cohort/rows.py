"""A manifest's rows with its columns by field, and what has been noticed while reading them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from pipeline.advice import override
from pipeline.cohort.headings import Heading, read_heading
from pipeline.errors import InputError
from pipeline.recordings.tables import text
from pipeline.recordings.tables.cells import Table

T = TypeVar("T")
_MOST_PROBLEMS = 60


@dataclass(frozen=True)
class Column:
    position: int
    written: str
    heading: Heading
    guessed: bool  # taken for its field by another name than the proper one, and unasked


@dataclass(frozen=True)
class Problem:
    text: str
    field: str = ""  # the sentence's subject, which `text` then leaves out
    offers_blank: bool = False  # as a remedy

    def sentence(self, prefix: str = "", blank: str = "leave the cell empty") -> str:
        """A value that came from no cell has its own name, and its own way of being left out."""
        said = f"{prefix}{self.field} {self.text}" if self.field else self.text
        return f"{said} Correct it, or {blank}." if self.offers_blank else said


class BadManifest(InputError):
    """All of a manifest's problems, and the required fields for which it has no column."""

    def __init__(
        self, message: str, problems: Sequence[Problem] = (), missing: Sequence[str] = ()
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
    account: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    also_used: set[int] = field(default_factory=set)  # columns that serve, though as no field
    warned_of: set[int] = field(default_factory=set)  # the positions of unused columns
    problems: dict[Problem, list[int]] = field(default_factory=dict)  # each with its rows, if any
    missing: list[str] = field(default_factory=list)  # required fields without a column

    def text(self, position: int) -> list[str]:
        cells = self.table.text(position)
        return [cells[row] for row in self.kept]

    def cells(self, name: str) -> list[str]:
        """A field's cells, with the codes that its heading explains written out."""
        if name not in self.columns:
            return [""] * len(self.kept)
        column = self.columns[name]
        legend = column.heading.legend if name in ("label", "sex") else {}
        return [legend.get(cell, cell) for cell in self.text(column.position)]

    def take(self, name: str, position: int, *, guessed: bool, read_as: str | None = None) -> None:
        written = self.table.header[position]
        self.columns[name] = Column(position, written, read_heading(read_as or written), guessed)

    def read(
        self, name: str, parse: Callable[[str], T | None], offer_blank: bool = False
    ) -> list[T | None]:
        """`parse` of each cell that is not blank. Its refusals follow the field's name."""
        cells = self.cells(name)
        values: list[T | None] = [None] * len(cells)
        refused = {}
        for row, cell in enumerate(cells):
            if cell.lower() in text.ERRORS:
                self.problem(f"is {cell}, a formula that failed. Correct it.", row, field=name)
            elif not text.is_blank(cell):
                try:
                    values[row] = parse(cell)
                except InputError as error:
                    refused[row] = Problem(str(error), name, offer_blank)
        read = sum(value is not None for value in values)
        # Without an end time, a test that ended early would stay in the study.
        dispensable = name not in ("tilt", "syncope", "tilt_down")
        if len(refused) > read and dispensable and self.columns[name].guessed:
            row = min(refused)
            example = f"{self.lines([row])}: {refused[row].sentence()}"
            self.give_up(name, f"most of it cannot be read ({example})")
            return [None] * len(cells)
        for row, problem in refused.items():
            self.problems.setdefault(problem, []).append(row)
        return values

    def give_up(self, name: str, reason: str) -> None:
        column = self.columns.pop(name)
        self.warned_of.add(column.position)
        self.warnings.append(f"The column {column.written!r} is not used as {name}: {reason}.")

    def advice(self, **fields: str) -> str:
        """With the fields that the user has mapped already, which it would otherwise replace."""
        return override("data.fields", {**self.mapping, **fields})

    def lines(self, rows: list[int]) -> str:
        numbers = ", ".join(str(self.table.line(self.kept[row])) for row in rows[:20])
        more = f" and {len(rows) - 20} more" if len(rows) > 20 else ""
        return f"line{'s' * (len(rows) > 1)} {numbers}{more}"

    def problem(self, text: str, *rows: int, field: str = "") -> None:
        self.problems.setdefault(Problem(text, field), []).extend(rows)

    def raise_problems(self) -> None:
        name = self.table.path.name
        found = [
            (f"{name}, {self.lines(rows)}: " if rows else f"{name}: ") + problem.sentence()
            for problem, rows in sorted(self.problems.items(), key=lambda item: item[1][:1])
        ]
        if len(found) > _MOST_PROBLEMS:
            found[_MOST_PROBLEMS:] = [f"and {len(found) - _MOST_PROBLEMS} more."]
        if len(found) > 1:
            found.insert(0, f"The manifest has {len(self.problems)} problems:")
        if found:
            raise BadManifest("\n  ".join(found), list(self.problems), self.missing)

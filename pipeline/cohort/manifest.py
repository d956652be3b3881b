"""The cohort manifest: one row a test."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd

from pipeline.cohort import body, labels, listing, manifest_columns
from pipeline.cohort.headings import MEASURES
from pipeline.cohort.rows import Rows
from pipeline.cohort.sheet import open_manifest
from pipeline.cohort.subjects import Cohort, Subject
from pipeline.cohort.times import read_moments
from pipeline.errors import InputError
from pipeline.recordings.tables import text, words


def read_manifest(
    path: Path | pd.DataFrame,
    *,
    positive: str | None = None,
    label_column: str = "label",
    multiclass: bool = False,
    need_labels: bool = True,
    need_files: bool = True,
    classes: Sequence[str] | None = None,
    encoding: str | None = None,
    fields: Mapping[str, str] | None = None,
    sheet: str | None = None,
    fold_column: str | None = None,
) -> Cohort:
    """Read and check a manifest, or with `need_files=False` a ready table of features.

    With `classes`, those of a saved model, the labels are matched to them. A listed file that
    does not exist is no error here: it goes into `Subject.missing`. One error names all problems.
    """
    mapping = dict(fields or {})
    named = [*mapping.values(), *({label_column} - {"label"})]
    table, which_sheet, warnings = open_manifest(path, sheet, named, encoding)
    rows = Rows(table, mapping, [], in_workbook=bool(which_sheet), warnings=warnings)
    _keep_tests(rows)
    required = ["subject"] + ["label"] * need_labels + ["files", "tilt"] * need_files
    manifest_columns.assign(rows, label_column, required)
    _drop_rows_without_fields(rows)

    ids = _ids(rows)
    found, classes = labels.read_labels(rows, positive, multiclass, need_labels, classes)
    moments = read_moments(rows, need_files)
    age, height, weight = (body.read_measure(rows, name) for name in MEASURES)
    sex, groups, centres = body.read_sex(rows), _groups(rows), spelt_alike(rows.cells("centre"))
    stated = [_offsets_stated(cell) for cell in rows.cells("offsets")]
    listed = _files(rows) if need_files else [({}, [])] * len(ids)
    extra = _extra(rows, ids)
    rows.raise_problems()

    account = (*which_sheet, *manifest_columns.describe(rows, timed=need_files), *rows.account)
    rows.warned_of.update(i for i, heading in enumerate(table.header) if heading == fold_column)
    manifest_columns.warn_of_unused(rows, timed=need_files)
    subjects = [
        Subject(
            ids[row],
            found[row],
            tuple(files),
            tuple(missing),
            age=age[row],
            sex=sex[row],
            group=groups[row],
            centre=centres[row],
            height_cm=height[row],
            weight_kg=weight[row],
            offsets=tuple(files.values()) if stated[row] else (),
            tilt=cast("float | str | None", moments["tilt"][row]),
            syncope=moments["syncope"][row],
            tilt_down=moments["tilt_down"][row],
            ntg=moments["ntg"][row],
        )
        for row, (files, missing) in enumerate(listed)
    ]
    return Cohort(
        tuple(sorted(subjects, key=lambda subject: subject.id)),
        tuple(classes),
        extra,
        any(cell == "1" or words.says(cell, "yes") for cell in rows.cells("simulated")),
        account,
        tuple(rows.warnings),
        {name: column.written for name, column in rows.columns.items()},
    )


def _keep_tests(rows: Rows) -> None:
    """Leave out empty rows, a header that is repeated, and totals."""
    header = rows.table.header[:40]  # a table of features may have thousands
    everything = zip(*map(rows.table.text, range(len(header))), strict=True)
    only_totals_below = True
    for row, cells in reversed(list(enumerate(everything))):
        filled = [cell for cell in cells if cell.strip("-–")]
        if not filled or list(cells) == header:
            continue
        first, *rest = sorted(filled, key=_is_total, reverse=True)
        # A subject whose initials are SD has words beside them, or a full row and tests below.
        figures = all(re.fullmatch(r"[-+\d.,:%/()=n± ]+", c) or text.is_blank(c) for c in rest)
        apart = only_totals_below or len(filled) < len(header) - 1
        if _is_total(first) and (len(rest) < 2 or (figures and apart)):
            line = rows.table.line(row)
            rows.warnings.append(f"Line {line}, {first!r}, is a row of totals and was left out.")
        else:
            rows.kept.append(row)
            only_totals_below = False
    rows.kept.reverse()


def _is_total(cell: str) -> bool:
    return words.says(cell.split()[0], "total") or words.says(cell, "total")


def _drop_rows_without_fields(rows: Rows) -> None:
    """Such a row holds only a remark."""
    if rows.columns:
        cells = zip(*map(rows.cells, rows.columns), strict=True)
        rows.kept = [row for row, own in zip(rows.kept, cells, strict=True) if any(own)]
    if not rows.kept:
        rows.problem("no subjects. Add a row for each test.")
        rows.raise_problems()


def _ids(rows: Rows) -> list[str]:
    ids = rows.cells("subject")
    if "subject" not in rows.columns:
        return ids
    remedy = "Give each test its own subject, and tests of one person the same group."
    if "files" in rows.columns and len(set(rows.cells("files"))) == len(ids):
        person, files = (rows.columns[name].written for name in ("subject", "files"))
        remedy = "If these are tests of one person, name the tests by their files with "
        remedy += rows.advice(subject=files, group=person)
    seen: dict[str, int] = {}
    for row, name in enumerate(ids):
        first = seen.setdefault(text.simplified(name), row)
        if not name:
            rows.problem("no subject. Fill it in, or remove the row.", row)
        elif first != row:
            rows.problem(
                f"duplicate subject {name!r}, also on {rows.lines([first])}. {remedy}", row
            )
    return ids


def _groups(rows: Rows) -> list[str | None]:
    cells = rows.cells("group")
    for row, cell in enumerate(cells[1:], 1):
        if cell in ('"', "''", "〃", "„", "”") or words.says(cell, "ditto"):
            cells[row] = cells[row - 1]
    # `ND` or `NB` may be somebody's initials.
    groups = [
        None
        if text.is_blank(cell) and not re.fullmatch("[A-Z][B-Z]", cell)
        else text.simplified(cell)
        for cell in cells
    ]
    if any(groups) and (empty := [row for row, group in enumerate(groups) if group is None]):
        rows.account.append(f"No group on {rows.lines(empty)}: each is taken for another person.")
    return groups


def spelt_alike(cells: Sequence[str]) -> list[str | None]:
    """Names that differ only in case or spacing get one spelling. A blank is None."""
    spellings = {text.simplified(cell): cell for cell in sorted(cells, reverse=True)}
    # `ND` or `NB` may be a hospital's initials.
    blank = {cell for cell in cells if text.is_blank(cell) and not re.fullmatch("[A-Z][B-Z]", cell)}
    return [None if cell in blank else spellings[text.simplified(cell)] for cell in cells]


def _files(rows: Rows) -> list[tuple[dict[Path, float | None], list[str]]]:
    """For each row, its files with their stated offsets, and the entries that match nothing."""
    folder, listed = rows.table.path.absolute().parent, []
    scale = 1.0
    if "offsets" in rows.columns:
        heading = rows.columns["offsets"].heading
        if heading.unclear or heading.origin or heading.unit not in (None, *words.SECONDS):
            rows.problem("the bracket after offsets is not understood. It can hold s, ms or min.")
        scale = words.SECONDS.get(heading.unit or "s", 1.0)
    for row, (cell, stated) in enumerate(
        zip(rows.cells("files"), rows.cells("offsets"), strict=True)
    ):
        entries = [entry.strip() for entry in re.split("[|\n]", cell) if not text.is_blank(entry)]
        cells = [each.strip() for each in stated.split("|")] if _offsets_stated(stated) else [""]
        if len(cells) == 1 and (len(entries) == 2 or not cells[0]):
            cells = [""] * (len(entries) - 1) + cells  # a single offset is the second file's
        offsets = [text.number(each) for each in cells]
        unread = any(each and text.number(each) is None for each in cells)
        if entries and (len(cells) != len(entries) or unread):
            rows.problem(
                f"offsets needs seconds, or nothing, for each of the {len(entries)} entries in "
                "files, separated by |.",
                row,
            )
        files: dict[Path, float | None] = {}
        missing = [] if entries else ["(none is listed)"]
        for entry, offset in zip(entries, offsets, strict=False):
            found = listing.resolve(entry, folder)
            missing += [] if found else [entry]
            for file in found:
                if files.get(file) is None:
                    files[file] = offset and offset * scale
        listed.append((files, missing))
    return listed


def _offsets_stated(cell: str) -> bool:
    return not text.is_blank(cell) or cell.lower() in text.ERRORS


def _extra(rows: Rows, ids: list[str]) -> pd.DataFrame:
    """The columns that a study may name. `attrs["faults"]` says why one is not numbers."""
    table, values, faults = rows.table, dict[str, np.ndarray](), {}
    # Body size and the centre stay, as does what goes by the lab's own name, for keys to name.
    taken = {
        column.position
        for name, column in rows.columns.items()
        if name in ("subject", "label", "files")
        or (name not in ("height", "weight", "centre") and column.heading.is_proper_name_of(name))
    }
    tests = table.only(rows.kept)
    for i, name in enumerate(table.header):
        if i in taken or not name:
            continue
        if name in values:
            rows.problem(f"two columns are named {name!r}. Rename one.")
        try:
            tests.refuse_failed_formulas(i)
            values[name] = tests.numbers(i)
        except InputError as error:
            values[name], faults[name] = np.array(tests.text(i), dtype=object), str(error)
    extra = pd.DataFrame(values, index=pd.Index(ids, name="subject")).sort_index()
    extra.attrs["faults"] = faults
    return extra

"""The cohort manifest: one row a test."""

import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd

from pipeline.cohort import (
    body,
    field_messages,
    kept_rows,
    labels,
    manifest_columns,
    manifest_messages,
    people,
)
from pipeline.cohort.headings import MEASURES
from pipeline.cohort.row_files import offsets_stated, read_files
from pipeline.cohort.rows import Rows
from pipeline.cohort.sheet import open_manifest
from pipeline.cohort.subjects import Cohort, LabelClasses, Subject
from pipeline.cohort.times import read_moments
from pipeline.cohort.trained_labels import read_trained_labels
from pipeline.errors import InputError
from pipeline.messages import Message
from pipeline.recordings.tables import text, words
from pipeline.recordings.tables.time_values import Time


def read_manifest(
    path: Path | pd.DataFrame,
    *,
    positive: str | Sequence[str] | None = None,
    negative: Sequence[str] | None = None,
    label_column: str = "label",
    multiclass: bool = False,
    need_labels: bool = True,
    need_files: bool = True,
    classes: Sequence[str] | None = None,
    trained_labels: LabelClasses | None = None,
    encoding: str | None = None,
    fields: Mapping[str, str] | None = None,
    sheet: str | None = None,
    used_columns: Collection[str] = (),
    files: str | None = None,
    not_chosen: Mapping[str, Message] | None = None,
) -> Cohort:
    """Read and check a manifest, or with `need_files=False` a ready table of features.

    With the `classes` and `trained_labels` of a saved model, the labels are matched to them. A
    listed file that does not exist is no error here: it goes into `Subject.missing`. One error
    names all problems.

    The rows `not_chosen` still help to tell what a column's cells mean, but make no class.
    `used_columns` are those that other keys name, and which so draw no warning as unused.
    """
    mapping = dict(fields or {})
    named = [*mapping.values(), *({label_column} - {"label"})]
    table, sheet_messages = open_manifest(path, sheet, named, encoding)
    in_workbook = any(m.is_a(manifest_messages.manifest_sheet_read) for m in sheet_messages)
    rows = Rows(table, mapping, [], in_workbook)
    kept_rows.keep_tests(rows)
    required = ["subject"] + ["label"] * need_labels + ["files", "tilt"] * need_files
    manifest_columns.assign(rows, label_column, [n for n in required if n != "files" or not files])
    kept_rows.drop_remarks(rows)
    kept_rows.merge_repeats(rows)

    for name in ("subject", "group", "centre"):  # a failed formula is no name, and no blank either
        for row, cell in enumerate(rows.cells(name)):
            if text.is_error(cell):
                rows.cell_problem(name, manifest_messages.failed_formula_in_field(cell), row)
    ids = _ids(rows)
    not_chosen = not_chosen or {}
    chosen = [row for row, name in enumerate(ids) if name not in not_chosen]
    all_cells = labels.label_cells(rows, classes or ())
    cells = [all_cells[row] for row in chosen]
    with rows.only(chosen):
        if classes is None:
            row_classes, classes, unlabelled = labels.read_labels(
                rows, cells, positive, negative, multiclass, need_labels
            )
        else:
            row_classes, unlabelled = read_trained_labels(
                rows, cells, classes, trained_labels, positive, negative
            )
    moments = read_moments(rows, need_files)
    body.split_age_and_sex(rows)
    age, height, weight = (body.read_measure(rows, name) for name in MEASURES)
    sex, groups, centres = body.read_sex(rows), _groups(rows), spelt_alike(_names(rows, "centre"))
    people.check_groups(rows, groups, age, sex)
    stated = [offsets_stated(cell) for cell in rows.cells("offsets")]
    if files and rows.missing:  # its braces may name one of those
        rows.raise_problems()
    listed = read_files(rows, files) if need_files else [({}, [])] * len(ids)
    offsets_by_file, missing_files = zip(*listed, strict=True)
    with rows.only(chosen):
        extra = _extra(rows, [ids[row] for row in chosen])
    rows.raise_problems()

    rows.also_used.update(i for i, heading in enumerate(table.header) if heading in used_columns)
    column_notes = manifest_columns.describe(rows, timed=need_files)
    with rows.only(chosen):
        manifest_columns.warn_of_unused(
            rows, need_files, [age[row] for row in chosen], [sex[row] for row in chosen]
        )
    subjects = [
        Subject(
            ids[row],
            label,
            tuple(offsets_by_file[row]),
            tuple(missing_files[row]),
            age=age[row],
            sex=sex[row],
            group=groups[row],
            centre=centres[row],
            height_cm=height[row],
            weight_kg=weight[row],
            offsets=tuple(offsets_by_file[row].values()) if stated[row] else (),
            tilt=cast("Time | None", moments["tilt"][row]),
            syncope=moments["syncope"][row],
            tilt_down=moments["tilt_down"][row],
            ntg=moments["ntg"][row],
        )
        for row, label in zip(chosen, row_classes, strict=True)
    ]
    label_classes = {cell: name for cell, name in zip(cells, row_classes, strict=True) if cell}
    class_by_key = {labels.answer_key(cell): name for cell, name in label_classes.items()}
    return Cohort(
        tuple(sorted(subjects, key=lambda subject: subject.id)),
        tuple(classes),
        extra,
        any(cell == "1" or words.says(cell, "yes") for cell in rows.cells("simulated")),
        (*sheet_messages, *column_notes, *rows.messages),
        {name: column.written for name, column in rows.columns.items()},
        {ids[chosen[place]]: reason for place, reason in unlabelled.items()},
        label_classes,
        not_chosen,
        {
            name: class_by_key.get(labels.answer_key(cell))
            for name, cell in zip(ids, all_cells, strict=True)
            if name in not_chosen
        },
    )


def _ids(rows: Rows) -> list[str]:
    ids = rows.cells("subject")
    if "subject" not in rows.columns:
        return ids
    by_files = None
    if "files" in rows.columns and len(set(rows.cells("files"))) == len(ids):
        person, files = (rows.columns[name].written for name in ("subject", "files"))
        by_files = rows.advice(subject=files, group=person)
    seen: dict[str, int] = {}
    for row, name in enumerate(ids):
        first = seen.setdefault(text.simplified(name), row)
        if not name:
            rows.problem(manifest_messages.blank_subject(), row)
        elif first != row:
            rows.problem(manifest_messages.duplicate_subject(name, rows.line(first), by_files), row)
    return ids


def _names(rows: Rows, field: str) -> list[str]:
    """A database's code for a missing value is nobody's name."""
    return ["" if re.fullmatch(r"-9+|\\N|##.+##", cell) else cell for cell in rows.cells(field)]


def _groups(rows: Rows) -> list[str | None]:
    cells = _names(rows, "group")
    for row, cell in enumerate(cells[1:], 1):
        if cell in ('"', "''", "〃", "„", "”") or words.says(cell, "ditto"):
            cells[row] = cells[row - 1]
    groups = [name and text.simplified(name) for name in spelt_alike(cells)]
    if any(groups) and (empty := [row for row, group in enumerate(groups) if group is None]):
        rows.messages.append(manifest_messages.blank_groups(rows.lines(empty)))
    return groups


def spelt_alike(cells: Sequence[str]) -> list[str | None]:
    """Names that differ only in case or spacing get one spelling. A blank is None."""
    spellings = {text.simplified(cell): cell for cell in sorted(cells, reverse=True)}
    # `ND` or `NB` may be the initials of a person or a hospital.
    blank = {cell for cell in cells if text.is_blank(cell) and not re.fullmatch("[A-Z][B-Z]", cell)}
    return [None if cell in blank else spellings[text.simplified(cell)] for cell in cells]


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
            rows.problem(field_messages.duplicate_manifest_heading(name))
        try:
            tests.refuse_failed_formulas(i)
            values[name] = tests.numbers(i)
        except InputError as error:
            values[name], faults[name] = np.array(tests.text(i), dtype=object), str(error)
    extra = pd.DataFrame(values, index=pd.Index(ids, name="subject")).sort_index()
    extra.attrs["faults"] = faults
    # As numbers, `none` is a gap. As a word it is not, so a column of nothing else keeps its text.
    blank = [i for i, name in enumerate(table.header) if name in values and name not in faults]
    blank = [i for i in blank if i not in taken and np.isnan(values[table.header[i]]).all()]
    extra.attrs["cells"] = {
        table.header[i]: dict(zip(ids, tests.text(i), strict=True))
        for i in blank
        if "__" not in table.header[i]
    }
    return extra

"""Manifests as labs write them."""

import openpyxl
import pytest

from pipeline.cohort.manifest import read_manifest
from pipeline.cohort.rows import BadManifest
from tests.recordings.exports import book, write


def sheet(folder, columns, **options):
    """Reads a manifest with these columns, and plain ones for the required fields in `plain`."""
    count = len(next(iter(columns.values())))
    plain = {
        "subject": [f"s{i}" for i in range(count)],
        "label": ["yes", "no"] * count,
        "files": [f"{i}.csv" for i in range(count)],
        "tilt": [300] * count,
    }
    without = options.pop("without", "")
    columns = {name: cells for name, cells in plain.items() if name not in without} | columns
    rows = [columns, *zip(*columns.values(), strict=False)]
    content = "".join(";".join(map(str, row)) + "\n" for row in rows)
    return read_manifest(write(folder / "cohort.csv", content), **options)


def workbook(path, sheets, merged=()):
    bounds = map(openpyxl.utils.range_boundaries, merged)
    spans = [(top - 1, bottom - 1, left - 1, right - 1) for left, top, right, bottom in bounds]
    return book(path, sheets, spans)


def values(cohort, name):
    """A field of each subject. A time that only the recording can place is given by its text."""
    fields = [getattr(subject, name) for subject in cohort.subjects]
    return [getattr(field, "written", field) for field in fields]


def problems_in(folder, columns, **options):
    """The problems for which the manifest that `sheet` writes is refused."""
    return problems_of(sheet, folder, columns, **options)


def problems_of(read, *arguments, **options):
    with pytest.raises(BadManifest) as caught:
        read(*arguments, **options)
    return caught.value.problems

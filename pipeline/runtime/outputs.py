"""Writing a run's tables and figures of merit into its folder."""

import csv
import json
import math
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.messages import Message

FORMAT = 1  # of the run folder's files
SIMULATED = "These results come from simulated recordings. They say nothing about patients."
PAGE_DPI = 130  # of the figures within a report
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def as_spreadsheet_text(cell: Any) -> Any:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _plain(value: Any) -> Any:
    """The value in JSON's own types, which have no NaN."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Outputs:
    def __init__(self, folder: Path, listed: Collection[str], dpi: int = PAGE_DPI) -> None:
        """`dpi` is the resolution of the figures' PNG files."""
        self.folder, self._listed, self.dpi = folder, listed, dpi
        self.simulated = False

    def mark_simulated(self, simulated: bool = True) -> None:
        if simulated and not self.simulated:
            self.simulated = True
            (self.folder / "SIMULATED.txt").write_text(SIMULATED + "\n", encoding="utf-8")

    def write_config(self, text: str) -> None:
        (self.folder / "config.yaml").write_text(text, encoding="utf-8")

    def write_text(self, name: str, text: str) -> None:
        assert name in self._listed, "an unlisted file would not be protected from overwriting"
        (self.folder / name).write_text(text, encoding="utf-8")

    def write_csv(self, name: str, table: pd.DataFrame) -> None:
        """Writes a table in which users' text stays text when a spreadsheet opens it."""
        assert name in self._listed, "an unlisted file would not be protected from overwriting"
        safe = table.rename(columns=as_spreadsheet_text)
        quoting: Any = csv.QUOTE_MINIMAL
        for column in safe.select_dtypes(exclude=["number", "bool"]):
            escaped = {cell: as_spreadsheet_text(cell) for cell in safe[column].unique()}
            safe[column] = safe[column].map(escaped)
            if any("\r" in cell for cell in escaped if isinstance(cell, str)):
                quoting = csv.QUOTE_NONNUMERIC  # or it is left bare, and ends the row
        # The simulator's names for its subjects are mark enough.
        names = safe["subject"].unique() if "subject" in safe else [""]
        if self.simulated and not all(str(name).startswith("sim-") for name in names):
            safe["simulated"] = True
        safe.to_csv(self.folder / name, index=False, lineterminator="\n", quoting=quoting)

    def write_workbook(self, name: str, table: pd.DataFrame) -> None:
        from openpyxl import Workbook  # slow to import

        assert name in self._listed, "an unlisted file would not be protected from overwriting"
        table = table.assign(simulated=True) if self.simulated else table
        book = Workbook()
        sheet = book.worksheets[0]
        # A workbook cannot hold control characters.
        shown = table.astype(object).replace(r"[\x00-\x1f]", " ", regex=True)
        for row in (table.columns, *shown.itertuples(index=False)):
            sheet.append([None if pd.isna(cell) else _plain(cell) for cell in row])
        for column in sheet.columns:
            sheet.column_dimensions[column[0].column_letter].width = 16
            for cell in column:
                if isinstance(cell.value, str):
                    cell.data_type = "s"  # and so never a formula
        sheet.freeze_panes = "B2"
        book.save(self.folder / name)

    def write_exclusions(self, reasons: Mapping[str, Message]) -> None:
        self.write_csv("exclusions.csv", exclusions_table(reasons))

    def write_metrics(self, content: Mapping[str, Any]) -> None:
        """Writes metrics.json, with the format's version and the mark of simulated data."""
        content = {"format": FORMAT, "simulated": self.simulated, **content}
        text = json.dumps(_plain(content), indent=2)
        (self.folder / "metrics.json").write_text(text + "\n", encoding="utf-8")


def exclusions_table(reasons: Mapping[str, Message]) -> pd.DataFrame:
    rows = [(subject, str(reasons[subject])) for subject in sorted(reasons)]
    return pd.DataFrame(rows, columns=["subject", "reason"])

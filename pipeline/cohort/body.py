"""A manifest's age, sex, height and weight, in the words and units that labs use."""

import re
from functools import partial

from pipeline.cohort import body_messages
from pipeline.cohort.rows import Rows
from pipeline.errors import InputError
from pipeline.recordings.tables import text, words

# The first unit is the one that is kept. After the units come the lowest and highest value.
_MEASURES: dict[str, tuple[dict[str, float], float, float]] = {
    "age": ({"years": 1, "months": 1 / 12, "weeks": 7 / 365.25, "days": 1 / 365.25}, 0, 120),
    "height": ({"cm": 1, "m": 100, "mm": 0.1, "inches": 2.54}, 50, 250),
    "weight": ({"kg": 1, "g": 0.001, "lb": 0.45359237}, 2, 400),
}


def split_age_and_sex(rows: Rows) -> None:
    """Makes two fields of a column such as `Age/Sex`, whose cells are like `23/F`."""
    column = rows.columns.get("age")
    if column is None or "sex" not in column.heading.meanings:
        return
    ages, sexes = [], []
    for cell in rows.cells("age"):
        age = re.search(r"\d+(?:[.,]\d+)?", cell)
        names = [word for word in words.tokens(cell) if word.isalpha() and not text.is_blank(cell)]
        sex = [word for word in names if words.unit(word) not in _MEASURES["age"][0]]
        unit = [word for word in names if word not in sex]
        if text.is_error(cell):
            ages.append(cell)
        else:
            ages.append(" ".join([age[0], *unit]) if age else "")
        sexes.append(" ".join(sex))
    rows.rewrite("age", ages)
    has_own_column = rows.columns.get("sex", column).position != column.position
    if not has_own_column and rows.mapping.get("sex") != "":
        rows.columns["sex"] = column
        rows.rewrite("sex", sexes)


def read_measure(rows: Rows, name: str) -> list[float | None]:
    """In years, cm or kg."""
    if name not in rows.columns:
        return [None] * len(rows.kept)
    column, units = rows.columns[name], _MEASURES[name][0]
    unit = column.heading.unit
    if column.heading.unclear or unit not in (None, *units):
        leave_unused = rows.advice(**{name: ""})
        rows.problem(
            body_messages.measure_heading_unclear(column.written, name, list(units), leave_unused)
        )
        return [None] * len(rows.kept)
    kept = next(iter(units))
    if unit is not None and unit != kept:
        rows.messages.append(body_messages.measure_converted(name, unit, kept))
    return rows.read(name, partial(_measure, name, unit))


def _measure(name: str, unit: str | None, cell: str) -> float:
    units, low, high = _MEASURES[name]
    kept = next(iter(units))
    if name == "height":
        cell = re.sub(r"^([12]) ?m ?(\d\d)$", r"\1.\2 m", cell)  # 1m80
    match = re.fullmatch(r"([\d.,]+) ?(\D*)", cell)
    value = text.number(match[1]) if match else None
    if match and value is not None:
        if match[2]:
            unit = "inches" if match[2] == "in" else words.unit(match[2]) or "?"
        elif name == "height" and value < 3 and unit in (None, "cm"):
            unit = "m"
        if (scale := units.get(unit or kept)) and low <= value * scale <= high:
            return value * scale
    raise InputError(body_messages.measure_out_of_range(kept, low, high))


def read_sex(rows: Rows) -> list[str | None]:
    """`male` or `female`. What an initial stands for is told by the others in its column."""
    said = {words.key(cell) for cell in rows.cells("sex")}
    heading = words.key(rows.columns["sex"].heading.name) if "sex" in rows.columns else ""
    iberian = heading in ("sexo", "genero")
    iberian |= bool(said & {"h", "hombre", "homem", "varon", "mujer", "mulher"})
    initials: dict[str, str] = {}
    if iberian and "f" not in said:  # M is then mujer or mulher, and V is varón
        males = said & {"h", "v"}
        initials = {"v": "male", "m": "female" if males else "?"}
    elif {"h", "m", "f"} <= said:
        initials = {"m": "?"}
    elif "d" in said and not said & {"m", "f", "w"} and ("u" in said or heading == "sesso"):
        initials = {"u": "male", "d": "female"}  # uomo and donna
    sexes = {initial: sex for initial, sex in initials.items() if initial in said and sex != "?"}
    if sexes:
        rows.messages.append(body_messages.sex_initials_read(sexes))

    def sex(cell: str) -> str | None:
        known = next((each for each in ("male", "female") if words.says(cell, each)), "?")
        found = initials.get(words.key(cell), {"♂": "male", "♀": "female"}.get(cell, known))
        if found == "?" and not words.says(cell, "other_sex"):
            raise InputError(body_messages.ambiguous_sex(cell))
        return None if found == "?" else found

    return rows.read("sex", sex)

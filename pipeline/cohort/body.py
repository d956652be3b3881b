"""A manifest's age, sex, height and weight, in the words and units that labs use."""

import re
from functools import partial

from pipeline.cohort.rows import Rows
from pipeline.errors import InputError
from pipeline.recordings.tables import text, words

# The first unit is the one that is kept. After the units come the lowest and highest value.
_MEASURES: dict[str, tuple[dict[str, float], float, float]] = {
    "age": ({"years": 1, "months": 1 / 12, "weeks": 7 / 365.25, "days": 1 / 365.25}, 0, 120),
    "height": ({"cm": 1, "m": 100, "mm": 0.1, "inches": 2.54}, 50, 250),
    "weight": ({"kg": 1, "g": 0.001, "lb": 0.45359237}, 2, 400),
}


def read_measure(rows: Rows, name: str) -> list[float | None]:
    """In years, cm or kg."""
    if name not in rows.columns:
        return [None] * len(rows.kept)
    column, units = rows.columns[name], _MEASURES[name][0]
    unit = column.heading.unit
    if column.heading.unclear or unit not in (None, *units):
        rows.problem(
            f"the heading {column.written!r} is not understood as {name}. Its bracket can hold "
            f"{', '.join(units)}. To leave the column unused, add {rows.advice(**{name: ''})}"
        )
        return [None] * len(rows.kept)
    if unit not in (None, kept := next(iter(units))):
        rows.account.append(f"{name.capitalize()}: converted from {unit} to {kept}.")
    return rows.read(name, partial(_measure, name, unit), offer_blank=True)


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
    # The cell is not quoted: under `age` it is often a date of birth.
    raise InputError(f"must be a number of {kept} from {low} to {high}.")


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
    meant = [f"{a.upper()} is {sex}" for a, sex in initials.items() if a in said and sex != "?"]
    if meant:
        rows.account.append(f"Sex: {', '.join(meant)}.")

    def sex(cell: str) -> str | None:
        known = next((each for each in ("male", "female") if words.says(cell, each)), "?")
        found = initials.get(words.key(cell), {"♂": "male", "♀": "female"}.get(cell, known))
        if found == "?" and not words.says(cell, "other_sex"):
            raise InputError(
                f"is {cell[:20].lower()!r}, which could mean either. Write male or female, or "
                "explain the codes in the heading, in the form (1=..., 2=...)."
            )
        return None if found == "?" else found

    return rows.read("sex", sex)

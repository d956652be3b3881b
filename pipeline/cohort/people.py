"""Which rows of a manifest are one person's, and whether their ages and sexes agree with that."""

from collections.abc import Sequence

from pipeline.cohort import manifest_messages
from pipeline.cohort.rows import Rows

WIDEST_AGE_SPAN = 10  # in years, between one person's tests
MOST_ARMS, FEWEST_IN_AN_ARM = 3, 3


def looks_like_arms(cells: Sequence[str | None]) -> bool:
    """Whether so few values are so often repeated that they are a study's arms, and no people."""
    filled = [cell for cell in cells if cell]
    distinct = len(set(filled))
    return 0 < distinct <= MOST_ARMS and len(filled) >= FEWEST_IN_AN_ARM * distinct


def contradiction(
    people: Sequence[str | None], ages: Sequence[float | None], sexes: Sequence[str | None]
) -> tuple[str, str] | None:
    """Returns a value whose rows cannot all be one person's, and the reason."""
    rows_of: dict[str, list[int]] = {}
    for row, person in enumerate(people):
        if person:
            rows_of.setdefault(person, []).append(row)
    for person, rows in sorted(rows_of.items()):
        if len({sexes[row] for row in rows} - {None}) > 1:
            return person, "have both sexes"
        known = [age for row in rows if (age := ages[row]) is not None]
        if known and max(known) - min(known) > WIDEST_AGE_SPAN:
            return person, f"have ages from {min(known):g} to {max(known):g}"
    return None


def check_groups(
    rows: Rows,
    groups: Sequence[str | None],
    ages: Sequence[float | None],
    sexes: Sequence[str | None],
) -> None:
    """Warns, and keeps the groups: were a slip in one cell to drop them, a person would leak."""
    if "group" not in rows.columns or "group" in rows.mapping:
        return
    column, sign = rows.columns["group"], contradiction(groups, ages, sexes)
    is_unchecked = not any(ages) and not any(sexes)
    labels = rows.cells("label")
    pairs = set(zip(groups, labels, strict=True))
    mirrors_the_label = 1 < len(pairs) == len(set(groups)) == len(set(labels)) <= len(groups) / 2
    may_be_arms = (is_unchecked and looks_like_arms(groups)) or mirrors_the_label
    if sign is None and column.heading.field == "group" and may_be_arms:
        commonest = max(filter(None, groups), key=groups.count)
        sign = commonest, f"are {groups.count(commonest)} of only {len(groups)}"
    if sign:
        written = rows.cells("group")[groups.index(sign[0])]
        warning = manifest_messages.group_is_not_a_person
        rows.messages.append(warning(column.written, written, sign[1], rows.advice(group="")))

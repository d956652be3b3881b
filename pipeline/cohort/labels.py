"""A manifest's labels as classes, with the positive one last."""

import re
from collections import Counter
from collections.abc import Sequence
from statistics import median
from typing import cast

from pipeline.cohort import field_messages, label_messages
from pipeline.cohort.rows import Rows
from pipeline.cohort.subjects import Cohort
from pipeline.errors import InputError
from pipeline.messages import Message
from pipeline.recordings.tables import words
from pipeline.recordings.tables.text import is_blank, number, simplified

OR = " or "  # between the labels of a pooled class, in its name
_SIGNS = {"1": 1, "+": 1, "0": -1, "-1": -1, "-": -1, "–": -1, "−": -1}


def label_key(label: str) -> str:
    """`Yes`, `yes ` and `YES` are one label, and so are `1` and `1.0`."""
    value = number(label)
    return simplified(label) if value is None else f"{value:g}"


def answer_key(label: str) -> str:
    """Returns the `label_key`, but `yes` for all of `1`, `ja` and `true`, and likewise `no`."""
    return _answer(label_key(label))


def polarity(label: str) -> int:
    """1 for a label that reads as positive, -1 for one that reads as negative, and otherwise 0."""
    key = label_key(label)
    if key in _SIGNS or number(key) is not None:
        return _SIGNS.get(key, 0)
    if words.says(key, "no", "none", "negative"):
        return -1
    first, rest = _first_word_and_rest(key)
    if _denies(first):  # `geen syncope`, but `not normal`
        return 1 if polarity(" ".join(rest)) < 0 else -1
    if key.endswith(("-", "−")) or any(words.says(each, "negative") for each in (first, *rest)):
        return -1
    if key.endswith("+") or words.says(key, "yes") or words.parts(key) == ("syncope",):
        return 1
    return int(any(words.says(each, "positive") for each in (first, *rest)))


def outcome_sign(label: str) -> int:
    """Returns the `polarity`, but 0 for a denial of anything but the outcome, such as `no data`."""
    first, rest = _first_word_and_rest(label_key(label))
    if rest and _denies(first) and polarity(" ".join(rest)) <= 0:
        return 0
    return polarity(label)


def labels_say_who_fainted(cohort: Cohort) -> bool:
    """Returns whether the labels, or their heading, plainly say faint and no faint.

    `yes` under `label` may answer any question, and `faint within 25 minutes` is another one.
    """
    heading = words.parts(cohort.headings.get("label", ""))
    negatives, positives = (
        [label for label, its_class in cohort.label_classes.items() if its_class == name]
        for name in cohort.classes
    )
    if heading is None or not all(outcome_sign(label) < 0 for label in negatives):
        return False
    if set(heading) - {"label"} == {"syncope"}:
        return all(outcome_sign(label) > 0 for label in positives)
    is_any_outcome = set(heading) <= {"label", "diagnosis", "tilt", "test"}
    return is_any_outcome and all(words.parts(label) == ("syncope",) for label in positives)


def _first_word_and_rest(key: str) -> tuple[str, list[str]]:
    first, *rest = words.tokens(re.sub("^non(?=[a-z]{4})", "non ", key)) or [""]
    return first, rest


def _denies(word: str) -> bool:
    return len(word) > 1 and words.says(word, "no", "none")


def label_cells(rows: Rows, classes: Sequence[str] = ()) -> list[str]:
    """Returns each row's label, empty where it has none. `classes` are a saved model's."""
    cells = rows.cells("label")
    signed = any(label.endswith("+") for label in (*cells, *classes))
    # `none` may well be an outcome, and so is `-` beside `+`.
    return [
        cell if not is_blank(cell) or cell.lower() == "none" or (signed and cell in _SIGNS) else ""
        for cell in cells
    ]


def read_labels(
    rows: Rows,
    cells: list[str],
    positive: str | Sequence[str] | None,
    negative: Sequence[str] | None,
    multiclass: bool,
    complete: bool,
) -> tuple[list[str | None], Sequence[str], dict[int, Message]]:
    """Returns each row's class, the classes, and why a row with a label is in none.

    `complete` demands a label in each row, and two classes.
    """
    if "label" not in rows.columns:
        return [None] * len(cells), (), {}
    column = rows.columns["label"]
    if complete and (empty := [row for row, cell in enumerate(cells) if not cell]):
        rows.problem(label_messages.blank_label(column.written), *empty)
    try:
        if negative or isinstance(positive, list | tuple):
            found, classes = pool(cells, positive, negative, complete)
            rows.messages.append(label_messages.two_classes_read(classes[1], classes[0]))
            left = {
                row: label_messages.label_in_neither_list(cell)
                for row, cell in enumerate(cells)
                if cell and not found[row]
            }
            return found, classes, left
        positive = cast("str | None", positive)
        found, classes = _classify(cells, positive, multiclass, complete)
    except _BadLabels as error:
        if column.guessed and not complete:
            rows.give_up(
                "label", field_messages.guessed_labels_unusable(column.written, error.message)
            )
        else:
            rows.problem(error.message, *error.rows)
        return [None] * len(cells), (), {}
    if len(classes) > 2:
        rows.messages.append(label_messages.several_classes_read(classes))
    elif len(classes) == 2 and any(found) and (complete or positive or any(map(polarity, classes))):
        _describe(rows, classes, positive)
    return found, classes, {}


def label_lists(
    positive: str | Sequence[str] | None, negative: Sequence[str] | None
) -> tuple[list[str], list[str]]:
    """Returns the labels of `data.negative` and those of `data.positive`, which share none."""
    negatives = list(negative or ())
    positives = [positive] if isinstance(positive, str) else list(positive or ())
    if both := set(map(answer_key, negatives)) & set(map(answer_key, positives)):
        raise _BadLabels(label_messages.label_in_both_lists(min(both)))
    return negatives, positives


def pool(
    cells: Sequence[str],
    positive: str | Sequence[str] | None,
    negative: Sequence[str] | None,
    complete: bool,
) -> tuple[list[str | None], Sequence[str]]:
    """Two classes, each named after its labels. One that is not given has all the other labels."""
    given = label_lists(positive, negative)
    spelt = {answer_key(cell): cell for cell in sorted(cells, reverse=True) if cell}
    sides = [set(map(answer_key, side)) for side in given]
    labels = sorted(spelt.values())
    for key, side in zip(("data.negative", "data.positive"), given, strict=True):
        for label in (label for label in side if complete and answer_key(label) not in spelt):
            raise _BadLabels(label_messages.listed_label_not_found(key, label, labels))
    for index, sign in enumerate((-1, 1)):
        if not given[index]:
            sides[index] = spelt.keys() - sides[1 - index]
            if odd := [spelt[key] for key in sorted(sides[index]) if polarity(spelt[key]) == -sign]:
                outcome = "positive" if sign > 0 else "negative"
                raise _BadLabels(label_messages.label_pooled_against_its_meaning(odd[0], outcome))
    if complete and not all(sides):
        raise _BadLabels(label_messages.labels_pooled_in_one_class(labels))
    names = [OR.join(sorted(spelt.get(key, key) for key in side)) or "other" for side in sides]
    known = {key: name for name, side in zip(names, sides, strict=True) for key in side}
    return [known.get(answer_key(cell)) if cell else None for cell in cells], names


def _describe(rows: Rows, classes: Sequence[str], positive: str | None) -> None:
    negative, chosen = classes
    rows.messages.append(label_messages.two_classes_read(chosen, negative))
    if polarity(chosen) < 0 <= polarity(negative):
        rows.messages.append(label_messages.positive_class_reads_negative(chosen))
    elif positive is None and _may_be_reversed(negative, chosen):
        rows.messages.append(label_messages.classes_may_be_reversed(chosen, negative))


def _may_be_reversed(negative: str, chosen: str) -> bool:
    """As 1 against 2 may be, or a word that is not known against its denial."""
    if label_key(chosen) == "1":
        return not polarity(negative)
    known = polarity(chosen) or re.search("faint|s[yi]n[ck]op", words.key(chosen))
    return not known and len(words.key(chosen)) > 1 and words.key(chosen) in words.key(negative)


class _BadLabels(InputError):
    """Labels that make no classes, with the rows that are at fault, if only some are."""

    def __init__(self, message: Message, rows: Sequence[int] = ()) -> None:
        super().__init__(message)
        self.rows = rows


def _classify(
    cells: list[str], positive: str | None, multiclass: bool, complete: bool
) -> tuple[list[str | None], tuple[str, ...]]:
    keys = _merged([label_key(cell) if cell else None for cell in cells])
    counts = Counter(key for key in keys if key is not None)
    # One spelling a class, whatever the order of the rows: as written if all agree on it.
    names = {}
    for key in counts:
        spellings = {cell for cell, its in zip(cells, keys, strict=True) if its == key}
        names[key] = spellings.pop() if len(spellings) == 1 else key
    classes = [names[key] for key in sorted(counts)]
    values = [number(key) for key in counts]
    too_many = len(counts) > len(cells) / 4 or (len(counts) > 10 and not multiclass)
    if None not in values and len(counts) > 5 and too_many:
        middle = median(value for key in keys if (value := number(key or "")) is not None)
        raise _BadLabels(label_messages.continuous_label(len(counts), middle))
    if len(counts) > 2 and not multiclass:
        rare = dict(counts.most_common()[2:])
        odd = [row for row, key in enumerate(keys) if key in rare]
        # A label that one test alone has is a slip, and could not be learnt anyway.
        could_be_multiclass = min(rare.values()) > 1
        # Neither a slip nor a bare code, such as 9 for unknown, is known to be positive.
        can_be_pooled = could_be_multiclass and all(number(key) is None for key in rare)
        negatives = sorted(name for name in classes if polarity(name) < 0) if can_be_pooled else []
        fault = label_messages.third_label(cells[odd[0]], classes, negatives, could_be_multiclass)
        raise _BadLabels(fault, odd)
    if len(counts) == 1 and complete:
        raise _BadLabels(label_messages.only_one_label(classes[0]))
    if len(classes) == 2:
        chosen = _positive(classes, positive, required=complete and not multiclass)
        classes.sort(key=lambda name: name == chosen)
    labels = [None if key is None else names[key] for key in keys]
    return labels, tuple(sorted(classes) if len(classes) > 2 else classes)


def positive_class(classes: Sequence[str], positive: str | None) -> str | None:
    """Of one or two classes, the positive one; None if a lone class is the negative one."""
    if len(classes) == 2:
        return _positive(classes, positive, required=True)
    if positive is not None:
        return classes[0] if _same(classes[0], positive) else None
    if not polarity(classes[0]):
        raise _BadLabels(label_messages.lone_label_unclear(classes[0]))
    return classes[0] if polarity(classes[0]) > 0 else None


def _answer(key: str) -> str:
    """`1`, `ja` and `true` are all `yes`."""
    for answer, digit in (("yes", "1"), ("no", "0")):
        if key == digit or (key.isalpha() and words.says(key, answer)):
            return answer
    return key


def _same(label: str, other: str) -> bool:
    return answer_key(label) == answer_key(str(other))


def _merged(keys: list[str | None]) -> list[str | None]:
    """Several words for yes in one column are one label."""
    spellings = Counter(_answer(key) for key in set(keys) if key)
    return [_answer(key) if key and spellings[_answer(key)] > 1 else key for key in keys]


def _positive(classes: Sequence[str], positive: str | None, required: bool) -> str | None:
    if positive is not None:
        if found := [name for name in classes if _same(name, positive)]:
            return found[0]
        candidates = [name for name in classes if polarity(name) >= 0]
        raise _BadLabels(
            label_messages.positive_label_not_found(str(positive), classes, candidates)
        )
    low, high = sorted(classes, key=polarity)
    # 0 against 2 may be any two codes.
    if polarity(low) < polarity(high) and (polarity(high) or None in (number(low), number(high))):
        return high
    if required:
        candidates = [name for name in classes if polarity(name) == polarity(high)]
        raise _BadLabels(label_messages.positive_label_unclear(classes, candidates))
    return None

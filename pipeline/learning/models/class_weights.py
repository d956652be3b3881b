"""Class weights that name their classes by label, for models that see the classes numbered."""

from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

from pipeline.errors import InputError


def numbered_weights(weights: Mapping[Any, Any], labels: Sequence[Any]) -> dict[int, Any]:
    """Keys that are not all labels may be the classes' numbers, from 0."""

    def key(label: Any) -> str:  # YAML reads yes and no as truth values, and JSON has only text
        said = str(label).casefold().removesuffix(".0")
        return {"true": "yes", "false": "no"}.get(said, said)

    if not all(isinstance(w, Real) and float(w) >= 0 for w in weights.values()):
        raise InputError(f"class_weight is {dict(weights)}. Give each class a positive number.")
    for names in (labels, range(len(labels))):
        numbers = {key(name): number for number, name in enumerate(names)}
        if all(key(name) in numbers for name in weights):
            return {numbers[key(name)]: weight for name, weight in weights.items()}
    raise InputError(
        f"class_weight names {', '.join(map(repr, weights))}, but the labels are "
        f"{', '.join(repr(str(label)) for label in labels)}. Give a weight for each of those."
    )


def stated_weights(config: Any) -> Iterator[Any]:
    """Every class weight in nested settings, with XGBoost's in scikit-learn's form."""
    if isinstance(config, Mapping):
        for name, value in config.items():
            if str(name).endswith("class_weight") and value:
                yield value
            elif str(name).endswith("scale_pos_weight") and value:
                yield {0: 1, 1: value}
            else:
                yield from stated_weights(value)
    for part in config if isinstance(config, list) else ():
        yield from stated_weights(part)

"""All that a prediction needs from a subject's files, in one reading.

A study reads twice, since it chooses its channels from the whole cohort. A saved model has its own.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from pipeline.cohort.inclusion_rules import Survey, channel_mismatch
from pipeline.cohort.responses import Response, response_of, whole_timeline
from pipeline.cohort.subjects import Subject
from pipeline.errors import InputError
from pipeline.features.extraction import Row, row_of
from pipeline.features.recipe import Recipe, open_test, survey_of


@dataclass(frozen=True, eq=False)
class FullReading(Survey):
    row: Row = field(default_factory=Row)
    so_far: Response | None = None  # up to the end of the last epoch


def read_in_full(
    subject: Subject,
    recipe: Recipe,
    named: Collection[str] | None,
    units: Mapping[str, str],
    wanted: frozenset[str],
) -> Survey:
    """A plain `Survey` for a subject who cannot be scored."""
    try:
        test, windows = open_test(subject, recipe, named)
    except InputError as error:
        return Survey.refusing(error)
    survey, so_far = survey_of(test, windows, recipe, named), None
    if channel_mismatch(survey, units, ""):
        return survey
    if not recipe.features.retrospective:
        with suppress(InputError):
            so_far = response_of(test, whole_timeline(test, survey.decided_s))
    row = row_of(test, windows, recipe, list(units), wanted)
    return FullReading(**vars(survey), row=row, so_far=so_far)

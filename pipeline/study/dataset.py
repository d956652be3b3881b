"""From the included subjects to their table of features."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pipeline.advice import override
from pipeline.cohort.headings import read_heading
from pipeline.cohort.manifest import read_manifest
from pipeline.errors import InputError, SetupError
from pipeline.features import feature_messages
from pipeline.features.extraction import Row, extract_subject, unpack_names
from pipeline.features.ready_table import ReadyTable, identical_rows
from pipeline.features.sets.changes import Changes
from pipeline.features.sets.custom import Custom
from pipeline.locations import expanded
from pipeline.messages import Message
from pipeline.phrases import counted
from pipeline.runtime.runner import Runner
from pipeline.settings.sections import DataSettings
from pipeline.study.covariates import Words, covariates
from pipeline.study.inclusion import Inclusion, require_subjects
from pipeline.study.subject_steps import Outcomes, for_each_subject

Traces = Mapping[tuple[str, str], np.ndarray]  # one subject's, by epoch and channel


@dataclass(frozen=True, eq=False)
class Dataset:
    inclusion: Inclusion
    # A row for each of `inclusion.subjects`, or in task=risk for each landmark. Indexed by id.
    features: pd.DataFrame
    levels: pd.DataFrame  # each channel's typical size, by subject
    traces: Mapping[str, Traces] = field(default_factory=dict)  # by subject
    changes: pd.DataFrame = field(default_factory=pd.DataFrame)  # `features=changes`, by subject
    beat_messages: Mapping[str, tuple[Message, ...]] = field(default_factory=dict)  # by subject
    words: Words = field(default_factory=dict)  # of the features that hold words, as their numbers

    @property
    def worded(self) -> pd.DataFrame:
        """The features as a reader wants them."""
        own = {
            n: self.features[n].map(dict(enumerate(w)))
            for n, w in self.words.items()
            if n in self.features
        }
        return self.features.assign(**own) if own else self.features

    def only(self, names: Sequence[str]) -> "Dataset":
        """With just an earlier run's features."""
        if missing := [name for name in names if name not in self.features]:
            raise InputError(
                f"from_run uses {', '.join(missing[:5])}, which this cohort does not give. It "
                "needs the earlier study's channels, and its columns in the manifest."
            )
        return replace(self, features=self.features[list(names)])


def extract(
    runner: Runner,
    inclusion: Inclusion,
    data: DataSettings,
    wanted: Sequence[str] | None = None,
    words: Words | None = None,
) -> Dataset:
    """Cuts each subject's epochs, fills their gaps, and computes all features or those `wanted`."""
    require_subjects(inclusion)
    if inclusion.ready is not None:
        dataset = _ready_features(inclusion, inclusion.ready, data)
    else:
        dataset = _computed_features(runner, inclusion, data, wanted)
    inclusion, features, levels = dataset.inclusion, dataset.features, dataset.levels
    blank = features.index[features.isna().all(axis=1) & (wanted is None)]
    exclusions = inclusion.exclusions | dict.fromkeys(blank, feature_messages.no_feature_values())
    features, levels = features.drop(index=blank), levels.drop(index=blank)
    twins = tuple(dict.fromkeys([*inclusion.twins, *identical_rows(features)]))
    inclusion = replace(inclusion, exclusions=exclusions, twins=twins)
    require_subjects(inclusion)
    dataset = replace(dataset, inclusion=inclusion, features=features, levels=levels)
    return with_covariates(runner, dataset, data, wanted, words)


def with_covariates(
    runner: Runner,
    dataset: Dataset,
    data: DataSettings,
    wanted: Sequence[str] | None,
    words: Words | None,
) -> Dataset:
    """Adds the manifest's columns to the features, and then keeps only those `wanted`."""
    inclusion, features = dataset.inclusion, dataset.features
    known, words = covariates(inclusion.cohort, data.covariates, words)
    known = known.loc[features.index]
    if absent := [
        name for name in known if known[name].isna().all() and name not in (wanted or ())
    ]:
        runner.terminal.say(f"Not in the manifest, and so not used: {', '.join(absent)}")
        known = known.drop(columns=absent)
    known = known.drop(columns=known.columns.intersection(features.columns))
    features = pd.concat([features, known], axis=1).rename_axis("subject")
    if wanted is None and (centre := inclusion.cohort.headings.get("centre")) in features:
        runner.terminal.say(
            f"The column {centre!r} is the centre, and so is not used as a feature. If it is "
            f"something else, add {override('data.fields', (data.fields or {}) | {'centre': ''})}"
        )
        features = features.drop(columns=centre)
    runner.terminal.say(
        f"Included {counted(len(inclusion.subjects), 'subject')} "
        f"with {features.shape[1]:,} features; "
        f"excluded {len(inclusion.exclusions)}"
    )
    dataset = replace(dataset, features=features, words=words)
    return dataset if wanted is None else dataset.only(wanted)


def extract_rows(
    runner: Runner, title: str, inclusion: Inclusion, only: Collection[str] | None
) -> Outcomes[Row]:
    """Returns each included subject's features: all, or at least those that `only` names."""
    names = None if only is None else frozenset(only)
    calls = [(*call, names) for call in epoch_calls(inclusion)]
    return for_each_subject(runner, title, extract_subject, calls)


def epoch_calls(inclusion: Inclusion) -> list[tuple]:
    """Returns the arguments of `cut_epochs` for each included subject."""
    channels, calls = list(inclusion.units), []
    for subject in inclusion.subjects:
        wanted = inclusion.surveys[subject.id].wanted_for(channels)
        calls.append((inclusion.sources[subject.id], inclusion.recipe, channels, wanted))
    return calls


def with_usable_epochs(runner: Runner, inclusion: Inclusion) -> Inclusion:
    """Excludes those whom the extraction would, by any channel that is used or withheld."""
    channels = inclusion.units | dict.fromkeys(inclusion.withheld, "")
    outcomes = extract_rows(runner, "Cutting epochs", replace(inclusion, units=channels), only=())
    return replace(inclusion, exclusions=inclusion.exclusions | outcomes.reasons)


def _computed_features(
    runner: Runner, inclusion: Inclusion, data: DataSettings, wanted: Collection[str] | None
) -> Dataset:
    recipe = inclusion.recipe
    assert recipe is not None
    if inclusion.withheld:  # so that the subjects are those of the study with all the channels
        inclusion = with_usable_epochs(runner, inclusion)
    outcomes = extract_rows(runner, "Extracting features", inclusion, wanted)
    inclusion = replace(inclusion, exclusions=inclusion.exclusions | outcomes.reasons)
    rows = outcomes.results
    features = stack_rows(rows)
    own = recipe.features
    if isinstance(own, Changes) and rows and features.columns.empty:
        raise InputError(
            "features=changes needs an epoch on each side of the tilt, and a pressure, heart rate, "
            "stroke volume or EEG. Use epoch.layout=separate, windows on both sides of the tilt, "
            "or another feature set."
        )
    if isinstance(own, Custom) and rows and features.isna().all(axis=None):
        raise SetupError(f"features.function={own.name} gave no number for any subject. Mend it.")
    levels = pd.DataFrame([row.levels for row in rows.values()], index=features.index)
    if wanted is not None and levels.isna().any(axis=None):
        unmeasured = sorted(set(wanted) - {*features, *data.covariates})
        features = features.reindex(columns=[*features, *unmeasured])
    traces = {subject: row.traces for subject, row in rows.items()}
    changes = pd.DataFrame([row.changes for row in rows.values()], index=features.index)
    beat_messages = {subject: row.beat_messages for subject, row in rows.items()}
    return Dataset(inclusion, features, levels, traces, changes, beat_messages)


def stack_rows(rows: Mapping[str, Row]) -> pd.DataFrame:
    layouts = {
        names: unpack_names(names) for names in {row.packed_names: 0 for row in rows.values()}
    }
    columns = pd.Index(dict.fromkeys(name for names in layouts.values() for name in names))
    positions = {names: columns.get_indexer(layouts[names]) for names in layouts}
    counts = [len(np.atleast_2d(row.values)) for row in rows.values()]
    values = np.full((sum(counts), len(columns)), np.nan)
    for row, count, end in zip(rows.values(), counts, np.cumsum(counts), strict=True):
        values[end - count : end, positions[row.packed_names]] = row.values
    subjects = pd.Index(rows, name="subject").repeat(counts)
    return pd.DataFrame(values, subjects, columns, copy=False)


def _ready_features(inclusion: Inclusion, ready: ReadyTable, data: DataSettings) -> Dataset:
    table = inclusion.cohort.extra
    if ready.path is not None:
        table = read_manifest(
            expanded(ready.path),
            label_column=data.label_column,  # so that it cannot be taken for a feature
            multiclass=True,
            need_labels=False,
            need_files=False,
            encoding=data.encoding,
            fields={"sex": ""},  # the manifest gives it, so this table's coding does not matter
        ).extra
        sexes = [name for name in table if "__" not in name and _names_the_sex(name)]
        table = table.drop(columns=sexes)
    absent = {
        s.id: feature_messages.no_row_in_table(str(ready.path))
        for s in inclusion.subjects
        if s.id not in table.index
    }
    inclusion = replace(inclusion, exclusions=inclusion.exclusions | absent)
    ids = pd.Index([subject.id for subject in inclusion.subjects], name="subject")
    return Dataset(inclusion, ready.features(table).reindex(ids), pd.DataFrame(index=ids))


def _names_the_sex(heading: str) -> bool:
    return read_heading(heading).is_proper_name_of("sex")

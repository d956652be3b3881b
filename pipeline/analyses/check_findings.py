"""What task=check has to say: its verdict, its warnings, and what is odd in each subject."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from pipeline.analyses.cohort_check import Check
from pipeline.cohort.alignment import ASSUMED
from pipeline.cohort.inclusion_rules import commonest_exclusion
from pipeline.recordings.channels.catalogue import BEAT_CHANNELS, channel, is_eeg
from pipeline.study.checks import beat_warnings, from_tilt, shortcut_warnings, tilt_warnings
from pipeline.study.inclusion import FEWEST_IN_A_CLASS

OTHER_SIZE = "check its unit"


def verdict(check: Check, warnings: Sequence[str]) -> str:
    if check.obstacle:
        return f"No study can run yet. {check.obstacle}"
    inclusion = check.inclusion
    total, kept = len(inclusion.cohort.subjects), len(inclusion.subjects)
    if not kept:
        return (
            f"All {total} subjects would be excluded. {commonest_exclusion(inclusion.exclusions)}"
        )
    who = f"All {total}" if kept == total else f"{kept} of {total}"
    count = len(inclusion.units)
    cautions = {0: "no warnings", 1: "one warning"}.get(len(warnings), f"{len(warnings)} warnings")
    too_few = any(size < FEWEST_IN_A_CLASS for size in _class_sizes(check).values())
    return (
        f"{who} subjects would enter the study, with {count} channel{'s' * (count > 1)} "
        f"and {cautions}."
    ) + f" A study needs at least {FEWEST_IN_A_CLASS} subjects with each label." * too_few


def cohort_warnings(check: Check, findings: Mapping[str, list[str]]) -> list[str]:
    return [
        *([f"Training would stop. {check.label_fault}"] if check.label_fault else []),
        *check.inclusion.cohort.warnings,
        *tilt_warnings(check.tilt_times),
        *shortcut_warnings(check.shortcuts or ()),
        *beat_warnings({name: each.beat_notes for name, each in check.inspections.items()}),
        *_other_warnings(check, findings),
    ]


def subject_findings(check: Check) -> dict[str, list[str]]:
    """What looks wrong in each subject, the gravest first. None of it excludes."""
    found, in_channels = {}, _channel_findings(check.facts)
    for subject, inspection in check.inspections.items():
        found[subject] = [*inspection.beat_notes, *in_channels.get(subject, ())]
        if rise := check.tilt_times.distant.get(subject):
            remark = f"the heart rate rises by {rise.bpm:.0f} bpm, {from_tilt(rise.onset_s)}"
            found[subject].insert(0, remark)
    return found


def _class_sizes(check: Check) -> dict[str, int]:
    counts = Counter(subject.label for subject in check.inclusion.subjects)
    return {label: counts[label] for label in check.inclusion.cohort.classes if counts}


def _other_warnings(check: Check, findings: Mapping[str, list[str]]) -> Iterator[str]:
    folds, facts = check.settings.cv.folds, check.facts
    for label, size in _class_sizes(check).items():
        if size < folds:
            yield (
                f"Only {size} subjects with the label '{label}' remain, "
                f"and cv.folds={folds} needs at least {folds}."
            )
    for name, own in facts[facts["implausible"] > 0.1 * facts["values"]].groupby("channel"):
        yield (
            f"Over a tenth of the values of {name} are implausible in {len(own)} of the "
            f"subjects, such as {own['subject'].iloc[0]}. Check the column and its unit."
        )
    if odd := [name for name, remarks in findings.items() if OTHER_SIZE in str(remarks)]:
        yield (
            f"A channel is of another size than in the rest of the cohort in {len(odd)} of the "
            f"subjects, such as {odd[0]}. Check its unit."
        )
    if assumed := [name for name, each in check.inspections.items() if ASSUMED in each.notes]:
        yield (
            f"In {len(assumed)} of the subjects, such as {assumed[0]}, {ASSUMED}. "
            "If they did not, state their offsets in the manifest."
        )


def _channel_findings(facts: pd.DataFrame) -> dict[str, list[str]]:
    """For each subject, what looks wrong in its known channels."""
    found: dict[str, list[str]] = {}
    usual = facts.groupby(["channel", "unit"])["typical"].transform("median")
    for row, median in zip(facts.to_dict("records"), usual, strict=True):
        name, known = row["channel"], channel(row["channel"])
        # A surrogate that cannot be measured matters only if it excludes, and that is said.
        if known is None or np.isnan(row["lost"]):
            continue
        remarks = []
        if row["implausible"]:
            remarks.append(
                f"{name} has {row['implausible']:,} implausible "
                f"value{'s' * (row['implausible'] > 1)}, outside {known.low:g} to {known.high:g} "
                f"{known.unit}"
            )
        if row["flat"] or not row["values"]:
            remarks.append(f"{name} {'never changes' if row['flat'] else 'has no values'}")
        elif (name in BEAT_CHANNELS and known.low > 0) or is_eeg(name):
            ratio = row["typical"] / median if median > 0 else 1.0
            limit = 20 if is_eeg(name) else 5
            if ratio > limit or ratio < 1 / limit:
                remarks.append(f"{name} is {ratio:.3g} times the cohort's: {OTHER_SIZE}")
        if remarks:
            found.setdefault(row["subject"], []).extend(remarks)
    return found

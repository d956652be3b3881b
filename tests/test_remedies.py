"""Every message about input that suggests an override names the test that applies it."""

import ast
import re
from pathlib import Path

import pytest

from pipeline.locations import PACKAGE
from tests.remedies import KEY, pasted

PACKAGES = ("recordings", "cohort", "features", "study", "analyses", "risk", "monitoring")
BUILDERS = {"override", "for_shells", "advice"}
HOLDERS = re.compile(r"\w*overrides?|from_tilt|from_start|by_files|unused")  # names of parameters

# By test, the functions whose overrides it pastes.
APPLIED = {
    "test_each_alternative_gives_the_values_that_it_stands_for": """
        constant_ntg minutes_unlike_tilt guessed_times_precede_tilt
        unused_ntg_time unused_end_time unused_tilt_time unused_centre unused_patient_id
        _how_to_use _same_in_every_row _may_count_from_tilt _set_aside_flags _warn_unused
        _ask_about_constant_ntg _origin_overrides advice""",
    "test_minutes_under_a_heading_of_the_labs_own_count_from_either_origin": "may_be_a_duration",
    "test_a_manifest_without_labels_is_pointed_to_the_shipped_monitor": "monitor_cohort",
    "test_the_shipped_monitor_stands_in_for_one_that_is_missing": "plan_monitor load",
    "test_times_that_may_count_from_the_tilt_are_asked_about": "constant_ntg_minutes",
    "test_two_columns_for_one_field_are_not_guessed_between": """
        several_columns_for_field _take_best""",
    "test_the_offered_mapping_is_whole_where_the_values_leave_no_choice": """
        required_columns_missing""",
    "test_without_a_column_the_pattern_is_offered": "_ask_for_missing",
    "test_an_unclear_measure_is_left_unused": "measure_heading_unclear read_measure",
    "test_repeated_patients_can_be_named_by_their_files": "duplicate_subject _ids",
    "test_a_group_that_is_no_person_is_warned_of_and_the_advice_works": """
        group_is_not_a_person check_groups""",
    "test_two_sheets_of_patients_are_asked_about": "several_manifest_sheets",
    "test_codes_are_read_by_their_legend_or_warned_of": "classes_may_be_reversed",
    "test_both_labels_are_offered_and_can_be_pasted": "positive_label_unclear",
    "test_a_third_label_is_pooled_or_predicted": "third_label",
    "test_unknown_columns_are_offered_by_their_units_and_the_advice_works": "flow_unused",
    "test_intervals_in_1024ths_are_noticed_and_the_advice_works": "intervals_outrun_clock",
    "test_a_table_that_begins_elsewhere_keeps_its_axis_or_is_asked_about": "table_begins_elsewhere",
    "test_beat_times_in_an_unknown_unit_are_asked_about": "beat_times_without_unit",
    "test_the_unit_of_time_holds_for_any_heading": "time_not_in_seconds",
    "test_the_unit_for_an_impossible_size_gives_the_true_values": "impossible_size",
    "test_a_lone_column_becomes_intervals_or_samples": "intervals_or_samples",
    "test_the_form_for_unnamed_columns_can_be_filled_in": "columns_unnamed",
    "test_a_cardiac_column_becomes_a_pulse_or_an_ecg": "bids_cardiac_ambiguous",
    "test_the_advised_unit_gives_the_alarm_at_its_true_time": "finish _check_pace",
    "test_the_shorter_epoch_is_the_longest_that_fits": "too_little_before_tilt",
    "test_without_strictness_only_the_unreadable_subject_goes": "admit",
    "test_fewer_folds_suit_a_small_class": "require_classes",
    "test_the_advised_changes_show_the_rise": "make_recipe _computed_features",
    "test_a_centre_that_is_none_becomes_a_feature": "with_covariates",
    "test_the_form_for_a_tables_columns_can_be_filled_in": "features",
    "test_each_centre_is_then_tested_in_turn": "centre_shortcut large_groups",
    "test_either_remedy_lets_class_weights_raise_the_sensitivity": "weights_undone",
    "test_the_kinds_are_kept_apart_or_set_against_the_rest_as_advised": "_classes",
    "test_untimed_faints_are_read_from_the_pressure": "faint_has_no_time",
    "test_the_settings_of_fixed_features_are_restored": "fixed_features",
    "test_the_reader_of_training_gives_the_same_predictions": "as_in_training",
    "test_a_horizon_runs_with_the_advised_features_and_layout": "at_horizon",
    "test_the_advised_engine_computes_what_was_refused": """
        feature_matrix check_entropy_fits_in_memory""",
}
# These only quote a setting that is in force, or name a key without a value to paste.
QUOTING = """
    small_class few_inner_folds gap_too_long positive_label_not_found monitor_lacks_channels
    felix_needs_end felix_upright_too_short manifest_columns_unused with_lists_of_run read_exports
    load_cohort _recipe make_landmark_recipe _without_effect _rule _saved check_cohort
    build_feature_set channels channels channels"""


def may_suggest(function, is_of_messages):
    """Whether it builds an override, is handed one, or has a key and = in its words."""
    docstrings = [node.value for node in ast.walk(function) if isinstance(node, ast.Expr)]
    for node in ast.walk(function):
        match node:
            case ast.Call(ast.Name(name) | ast.Attribute(attr=name)) if name in BUILDERS:
                return True
            case ast.arg(name) if is_of_messages and HOLDERS.fullmatch(name):
                return True
            # A task is another command to run, and not an override for this one.
            case ast.Constant(str(words)) if node not in docstrings:
                if set(re.findall(KEY, words)) - {"task="}:
                    return True
    return False


def suggesting(source, is_of_messages):
    """The names of such functions, methods and constants."""
    nodes = ast.parse(source).body
    nodes += [member for node in nodes if isinstance(node, ast.ClassDef) for member in node.body]
    for node in nodes:
        if isinstance(node, ast.FunctionDef | ast.Assign) and may_suggest(node, is_of_messages):
            yield node.name if isinstance(node, ast.FunctionDef) else ast.unparse(node.targets)


def test_whatever_may_suggest_an_override_is_registered_once():
    names = []
    for path in PACKAGE.rglob("*.py"):
        is_of_messages = path.name.endswith("_messages.py")
        if is_of_messages or path.relative_to(PACKAGE).parts[0] in PACKAGES:
            names += suggesting(path.read_text("utf-8"), is_of_messages)
    assert sorted(names) == sorted(" ".join([*APPLIED.values(), QUOTING]).split())


def test_the_registered_tests_exist():
    sources = [path.read_text("utf-8") for path in Path(__file__).parent.rglob("test_*.py")]
    assert set(APPLIED) <= set(re.findall(r"^def (test_\w+)", "\n".join(sources), re.MULTILINE))


@pytest.mark.parametrize(
    "source",
    [
        "def new(): return override('data.rate', 1)",
        "def new(overrides): return overrides[0]",
        "def new(count): return f'Set cv.folds={count}'",
    ],
)
def test_a_new_suggestion_is_noticed(source):
    assert list(suggesting(source, is_of_messages=True)) == ["new"]


def test_overrides_are_taken_without_the_sentence_around_them():
    text = """Don't: add cv.folds=3, or "data.fields={tilt:'T (s)'}" or epoch.after_s=1.5."""
    assert pasted(text) == ["cv.folds=3", "data.fields={tilt:'T (s)'}", "epoch.after_s=1.5"]

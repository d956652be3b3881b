"""Every task, with what it reads and writes. Each is a module of `tasks/` with a `main`."""

from dataclasses import dataclass

PREPROCESSING = ("features", "epoch", "signals", "exclusion")
_DATA = ("data", "simulate")
_FEATURES = (*_DATA, *PREPROCESSING, "engine")
_LEARNING = (*_FEATURES, "selection", "model", "search", "decision", "cv", "seed")
_STUDY = (*_LEARNING, "from_run", "trust")


@dataclass(frozen=True)
class Task:
    reads: tuple[str, ...]  # the config's sections. One that no task lists is of the run itself
    tables: str = ""  # the names of its CSV files
    files: tuple[str, ...] = ("metrics.json", "report.html", "figures")
    needs_earlier_run: bool = False
    allows_permutations: bool = False
    deals_own_folds: bool = False  # so that cv.by cannot apply
    applies_a_model: bool = False  # which brings its own preprocessing
    reads_confounds: bool = False

    @property
    def has_report(self) -> bool:
        return "report.html" in self.files

    @property
    def writes(self) -> list[str]:
        tables = (f"{name}.csv" for name in f"exclusions {self.tables}".split())
        return [*self.files, *tables, "requirements.txt"]


TASKS = {
    "evaluate": Task(
        _STUDY,
        "predictions folds selected_features trials baselines members subgroups permutations "
        "net_benefit shap shap_by_channel signals centres characteristics refits flow people",
        (*Task.files, "model", "methods.txt"),
        allows_permutations=True,
        reads_confounds=True,
    ),
    "risk": Task(
        (*_LEARNING, "risk"),
        "risk follow_up survival shap_by_channel shap_by_feature trials flow",
        (*Task.files, "model"),
    ),
    "check": Task(
        (*_FEATURES, "cv", "seed", "check"),
        "subjects channels",
        allows_permutations=True,
        reads_confounds=True,
    ),
    "summary": Task((*_DATA, "patient"), "summary", (*Task.files, "summary.xlsx")),
    "features": Task(_FEATURES, files=("features.parquet",)),
    "predict": Task(
        (*_FEATURES, "patient", "from_run", "trust"),
        "predictions shap subgroups centres characteristics net_benefit risk follow_up survival",
        needs_earlier_run=True,
        applies_a_model=True,
        reads_confounds=True,
    ),
    "recalibrate": Task(
        (*_FEATURES, "from_run", "trust", "seed"),
        files=(*Task.files, "model"),
        needs_earlier_run=True,
        applies_a_model=True,
    ),
    "compare": Task(("from_run", "search"), "leaderboard comparisons", needs_earlier_run=True),
    "horizon": Task(
        (*_STUDY, "horizon"), "horizon baselines", allows_permutations=True, reads_confounds=True
    ),
    "simulate": Task(("simulate",), files=()),
    "surrogates": Task(_DATA, "instants table"),
    "monitor": Task(
        (*_DATA, "monitor", "cv", "seed", "from_run"),
        "alarms",
        (*Task.files, "model"),
        deals_own_folds=True,
    ),
    "table": Task((*_STUDY, "table"), "table", reads_confounds=True),
    "interpolation": Task((*_DATA, *PREPROCESSING, "seed"), "table"),
    "holdout": Task((*_STUDY, "holdout"), "table", deals_own_folds=True),
    "learning_curve": Task((*_STUDY, "learning_curve"), "learning_curve"),
}
# No run overwrites one of these. Any other file in its folder, such as a scheduler's log, is left.
OUTPUTS = tuple(dict.fromkeys(name for task in TASKS.values() for name in task.writes))

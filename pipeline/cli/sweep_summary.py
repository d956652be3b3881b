"""How a sweep ended: the jobs that failed, and the leaderboard of its studies."""

import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from pipeline.advice import override
from pipeline.cli.job import result_words
from pipeline.cli.sweep import Sweep
from pipeline.errors import InputError, SetupError
from pipeline.installation import code_version
from pipeline.runtime.terminal import Terminal

WORDS = {"running": "killed or still running"}


def summarise(sweep: Sweep) -> bool:
    """Prints the summary, if any job ran or had run. True if all of them finished."""
    jobs = sweep.jobs
    if not any(job.launched or job.earlier for job in jobs):
        return True
    records = [job.record for job in jobs]
    finished = sum(record["status"] == "finished" for record in records)
    terminal = Terminal()
    terminal.say("", f"Sweep summary: {finished} of {len(jobs)} jobs finished.")
    studies = {
        os.path.relpath(job.folder, sweep.folder): job.folder
        for job, record in zip(jobs, records, strict=True)
        if record["status"] == "finished" and record["task"] == "evaluate"
    }
    ranked = studies.values() if len(studies) > 1 else ()
    shared = set.intersection(*(set(job.overrides) for job in jobs))
    rows = [
        [
            os.path.relpath(job.folder, sweep.folder),
            " ".join(given for given in job.overrides if given not in shared),
            "finished earlier" if job.earlier else WORDS.get(record["status"], record["status"]),
            record.get("error") or result_words(record),
        ]
        for job, record in zip(jobs, records, strict=True)
        if job.earlier or job.folder not in ranked
    ]
    if rows:
        terminal.table(["Job", "Settings", "Status", "Result"], rows)
    if ranked:
        _print_leaderboard(studies, terminal)
    if others := sweep.finished_before.keys() - {job.folder for job in jobs}:
        terminal.say(f"The folder also holds {len(others)} finished runs with other settings.")
    if {record["code_digest"] for record in records if "code_digest" in record} - {code_version()}:
        terminal.say("Note: some jobs ran other tiltcast code or libraries than this command has.")
    used = {pair for record in records for pair in record.get("code_files", {}).items()}
    for file, versions in Counter(file for file, _ in sorted(used)).items():
        if versions > 1:
            terminal.say(f"Note: {file} was edited between jobs, which so ran different code.")
    if studies:
        folder = override("from_run", sweep.folder)
        terminal.say(f"For a report that ranks them, run with: task=compare {folder}")
    elif sum(record.get("auc") is not None for record in records) > 1:
        from pipeline.reports.series_page import BEST_OF_MANY  # slow to import

        terminal.say(BEST_OF_MANY)
    return finished == len(jobs)


def _print_leaderboard(studies: Mapping[str, Path], terminal: Terminal) -> None:
    # Slow to import.
    from pipeline.analyses.comparison import compare_runs
    from pipeline.analyses.finished_runs import read_runs
    from pipeline.reports.comparison_page import comparison_page
    from pipeline.reports.series_page import print_series
    from pipeline.runtime.outputs import SIMULATED

    runs, skipped = read_runs(studies)
    if not runs:
        return
    try:
        comparison = compare_runs(runs)
    except (InputError, SetupError) as error:  # as when a scorer can be imported only in the jobs
        terminal.say(f"Note: the runs could not be ranked. {error}")
        return
    best = comparison.runs[0]
    doubts = [f"Run {best.name}: {text}" for text in best.summary["doubts"]]
    print_series(replace(comparison_page(comparison, skipped), doubts=doubts), terminal)
    if comparison.simulated:
        terminal.say(SIMULATED)

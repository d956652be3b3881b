"""How each job of a sweep ended."""

import os
from collections import Counter

from pipeline.advice import override
from pipeline.cli.sweep import Sweep
from pipeline.installation import code_version
from pipeline.runtime.terminal import Terminal

WORDS = {"running": "killed or still running"}


def summarise(sweep: Sweep) -> bool:
    """Prints the summary, if any job ran or had run. True if all of them finished."""
    jobs = sweep.jobs
    if not any(job.launched or job.earlier for job in jobs):
        return True
    records = [job.record for job in jobs]
    shared = set.intersection(*(set(job.overrides) for job in jobs))
    rows = [
        [
            os.path.relpath(job.folder, sweep.folder),
            " ".join(given for given in job.overrides if given not in shared),
            "finished earlier" if job.earlier else WORDS.get(record["status"], record["status"]),
            record.get("error")
            or ("" if record.get("auc") is None else f"AUC {record['auc']:.3f}")
            + (", {metric} {mean:.3f}".format(**record["score"]) if "score" in record else ""),
        ]
        for job, record in zip(jobs, records, strict=True)
    ]
    finished = sum(record["status"] == "finished" for record in records)
    terminal = Terminal()
    terminal.say("", f"Sweep summary: {finished} of {len(jobs)} jobs finished.")
    terminal.table(["Job", "Settings", "Status", "Result"], rows)
    if others := sweep.finished_before.keys() - {job.folder for job in jobs}:
        terminal.say(f"The folder also holds {len(others)} finished runs with other settings.")
    if {record["code_digest"] for record in records if "code_digest" in record} - {code_version()}:
        terminal.say("Note: some jobs ran other tiltcast code or libraries than this command has.")
    used = {pair for record in records for pair in record.get("code_files", {}).items()}
    for file, versions in Counter(file for file, _ in sorted(used)).items():
        if versions > 1:
            terminal.say(f"Note: {file} was edited between jobs, which so ran different code.")
    scored = [record for record in records if record.get("auc") is not None]
    if any(record["task"] == "evaluate" for record in scored):
        terminal.say(f"To rank them, run with: task=compare {override('from_run', sweep.folder)}")
    if len(scored) > 1:
        from pipeline.reports.series_page import BEST_OF_MANY  # slow to import

        terminal.say(BEST_OF_MANY)
    return finished == len(jobs)

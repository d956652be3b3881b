"""Times tiltcast beside its peers or an earlier commit, and prints a Markdown table.

Run it on an idle machine. docs/performance.md gives the method.
"""

import argparse
import os
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks.commands import Bench, BenchmarkError
from benchmarks.timing import Row, readable

from pipeline.runtime.workers import ONE_THREAD

# Each name's function, in scripts/benchmarks. It takes the `Bench`, and gives one row or more.
ROWS = {
    "features": "features.beat_series",
    "eeg": "features.eeg",
    "learning": "learning.rows",
    "fold": "fold.rows",
    "surrogates": "surrogates.rows",
    "monitors": "monitors.rows",
    "help": "study.no_work",
    "thesis": "study.thesis",
    "cached": "study.cached",
    "predict": "study.predict",
    "xgboost": "study.xgboost",
    "classes": "study.many_classes",
    "searches": "study.searches",
    "small": "study.small",
    "check": "study.check",
    "best": "study.best",
    "sweep": "study.sweep",
    "growth": "growth.rows",
    "risk": "risk.real",
    "risk-growth": "risk.growth",
}


def _line(row: Row) -> str:
    peer = ratio = ""
    if row.peer_seconds is not None:
        peer = f"{row.peer} {readable(row.peer_seconds)}"
        ratio = f"{row.peer_seconds / row.seconds:.1f}x"
    return f"| {row.work} | {readable(row.seconds)} | {peer} | {ratio} | {row.note} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=ROWS, default=ROWS, help="the rows to run")
    parser.add_argument("--beside", metavar="COMMIT", help="also time this commit of tiltcast")
    parser.add_argument("--subjects", type=int, default=434, help="in a study (default: 434)")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        try:
            bench = Bench(Path(folder), arguments.subjects, arguments.beside)
            os.environ.update(ONE_THREAD)  # commands keep the environment that `bench` has copied
            print("| work | tiltcast | peer | ratio | note |\n| --- | --- | --- | --- | --- |")
            for name in arguments.only:
                module, function = ROWS[name].split(".")
                for row in getattr(import_module(f"benchmarks.{module}"), function)(bench):
                    print(_line(row), flush=True)
        except BenchmarkError as error:
            raise SystemExit(str(error)) from None


if __name__ == "__main__":
    main()

"""The Hydra application behind `python run.py` and `tiltcast`."""

import argparse
import atexit
import gc
import os
import sys

from hydra import version
from hydra._internal.utils import _run_hydra, get_args_parser
from hydra.errors import HydraException

from pipeline.cli.composition import install_epoch_lengths
from pipeline.cli.config_errors import check_choices, explain_error
from pipeline.cli.job import USERS_ERRORS, job
from pipeline.cli.repeat import primary_config
from pipeline.cli.sweep import Sweep
from pipeline.cli.sweep_summary import summarise
from pipeline.errors import describe
from pipeline.plugins.current_folder import search_current_folder
from pipeline.runtime.terminal import printable
from pipeline.runtime.workers import ONE_THREAD


def main() -> None:
    # Importing the libraries makes a million objects, which the collector would scan again and
    # again, and once more at exit.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    os.environ.update(ONE_THREAD)
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then raises, and we word the message
    if sys.version_info >= (3, 14):
        # argparse now insists that help texts are strings, and one of Hydra 1.3's is not.
        argparse.ArgumentParser._check_help = lambda parser, action: None  # type: ignore
    search_current_folder()  # where users keep their own models and features
    version.setbase("1.3")
    install_epoch_lengths()
    parser = get_args_parser()
    arguments = parser.parse_intermixed_args()
    sweep, failure = Sweep(), None
    try:
        check_choices(arguments.overrides)
        with primary_config(arguments) as earlier, sweep.supervising():
            _run_hydra(arguments, parser, lambda config: job(config, earlier), None, None)
    except (HydraException, *USERS_ERRORS) as error:
        failure = explain_error(error, arguments.overrides)
    except KeyboardInterrupt:
        print("\nInterrupted. Finished work is cached: run again to go on.", file=sys.stderr)
        sys.exit(130)
    except (Exception, SystemExit) as error:
        if not sweep.jobs:
            raise
        failure = f"the sweep stopped: {describe(error):.2000}"  # as when a job is killed
    all_finished = summarise(sweep)
    if failure or not all_finished:
        sys.exit(f"Error: {printable(failure)}" if failure else 1)

"""The Hydra application behind `python run.py` and `tiltcast`."""

import atexit
import gc
import io
import os
import sys
import textwrap

from hydra.errors import HydraException
from omegaconf import OmegaConf

from pipeline.cli.arguments import as_hydra_needs
from pipeline.cli.config_errors import check_choices, explain_error
from pipeline.cli.hydra_internals import IMPORTER, command_parser, complete_with, run_hydra
from pipeline.cli.job import USERS_ERRORS, job
from pipeline.cli.repeat import primary_config
from pipeline.cli.sweep import Sweep
from pipeline.cli.sweep_summary import summarise
from pipeline.errors import describe
from pipeline.locations import expanded
from pipeline.plugins.current_folder import search_current_folder
from pipeline.runtime.terminal import BY_NUMBER, indented
from pipeline.runtime.workers import COLLECT_EVERY, ONE_THREAD
from pipeline.settings.task_list import TASKS


def main() -> None:
    gc.set_threshold(COLLECT_EVERY)
    atexit.register(gc.freeze)  # which spares a last scan of every object
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=BY_NUMBER)  # Hydra and rich write there too
    os.environ.update(ONE_THREAD)
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then raises, and we word the message
    search_current_folder(IMPORTER)  # where users keep their own models and features
    listed = textwrap.fill(f"task: {', '.join(TASKS)}", 90, subsequent_indent=" " * 6)
    OmegaConf.register_new_resolver("tiltcast_tasks", lambda: listed, replace=True)  # for --help
    parser = command_parser()
    arguments = parser.parse_intermixed_args()
    typed, arguments.overrides = arguments.overrides, as_hydra_needs(arguments.overrides)
    if arguments.config_dir:
        arguments.config_dir = str(expanded(arguments.config_dir))
    if arguments.shell_completion:
        complete_with(TASKS)
    sweep, failure = Sweep(), None
    try:
        check_choices(arguments.overrides)
        with primary_config(arguments) as earlier, sweep.supervising():
            run_hydra(arguments, parser, lambda config: job(config, earlier))
    except (HydraException, *USERS_ERRORS) as error:
        failure = explain_error(error, typed)
    except KeyboardInterrupt:
        print("\nInterrupted. Finished work is cached: run again to go on.", file=sys.stderr)
        sys.exit(130)
    except (Exception, SystemExit) as error:
        if not sweep.jobs:
            raise
        failure = f"the sweep stopped: {describe(error):.2000}"  # as when a job is killed
    all_finished = summarise(sweep)
    if failure or not all_finished:
        sys.exit(f"Error: {indented(failure)}" if failure else 1)

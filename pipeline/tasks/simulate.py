"""task=simulate: a cohort of invented tilt tests, as ordinary files with a manifest."""

from pipeline.errors import InputError
from pipeline.options import build
from pipeline.runtime.outputs import SIMULATED, Outputs
from pipeline.runtime.runner import Runner
from pipeline.settings.settings import Settings
from pipeline.simulation.cohort_files import Simulation
from pipeline.study.loading import write_simulation


def main(runner: Runner, settings: Settings, outputs: Outputs) -> None:
    simulation = build(Simulation, settings.simulate, "simulate")
    if (outputs.folder / "cohort.csv").exists():
        raise InputError(
            f"{outputs.folder} already holds cohort.csv, which would be overwritten. "
            "Choose another hydra.run.dir."
        )
    outputs.mark_simulated()
    manifest = write_simulation(runner, simulation, outputs.folder)
    runner.terminal.say(SIMULATED)
    runner.terminal.say(f"Manifest: {manifest}")

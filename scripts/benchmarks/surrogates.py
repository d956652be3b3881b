"""All nine surrogates of one 45-minute test, from its ECG, PPG and ICG."""

from benchmarks.commands import Bench
from benchmarks.timing import Row, cpu_seconds
from pipeline.recordings.channels.catalogue import SURROGATES
from pipeline.recordings.recording import Recording
from pipeline.signals.beats.derived import with_derived
from pipeline.simulation.circulation import simulate_beats
from pipeline.simulation.simulated_patient import draw_patient
from pipeline.simulation.simulated_waveforms import RATE, simulate_waveforms

DURATION_S = 45 * 60


def rows(bench: Bench) -> list[Row]:
    patient = draw_patient(seed=0, index=1, effect=1.0, upright_s=DURATION_S)  # does not faint
    signals, _ = simulate_waveforms(simulate_beats(patient), patient)
    recording = Recording(signals).between(0, DURATION_S)
    seconds = cpu_seconds(lambda: with_derived(recording, ["HR", "LVET", *SURROGATES]))
    beats = len(with_derived(recording, ["HR"]).signals["HR"].times)
    return [Row("Nine surrogates, 45-minute test", seconds, note=f"{beats:,} beats at {RATE} Hz")]

"""Each monitor's speed against real time, and its memory over 24 hours of signal."""

import time

import numpy as np
import psutil

from benchmarks.commands import Bench
from benchmarks.timing import Row, cpu_seconds
from pipeline.monitoring.live_monitor import LiveMonitor
from pipeline.monitoring.methods import METHODS, Method
from pipeline.monitoring.rules import LinearRule
from pipeline.monitoring.saved_monitor import SavedMonitor
from pipeline.recordings.export import ReadOptions
from pipeline.signals.live.stream import Monitor, State
from pipeline.simulation.circulation import simulate_beats
from pipeline.simulation.simulated_eeg import forehead_lead
from pipeline.simulation.simulated_patient import draw_patient
from pipeline.simulation.simulated_waveforms import RATE, simulate_waveforms

LAP_S = 400  # of supine signal, played over and over
DAY_S = 86_400


def rows(bench: Bench) -> list[Row]:
    patient = draw_patient(0, 1, 1.0, 900.0)
    signals = simulate_waveforms(simulate_beats(patient), patient)[0] | forehead_lead(patient)
    lap = {name: signal.values[: LAP_S * RATE] for name, signal in signals.items()}
    lap["BP"] = 75 + 45 * lap["PPG"]
    found = []
    for kind in METHODS.values():
        method = kind()
        channels = {name: lap[name] for name in method.tracker(lap, 0.0).channels}
        found += [_day(method, channels), _text_rows(method, channels)]
    return found


def _rule(method: Method) -> LinearRule:
    return LinearRule((0.01,) * len(method.meanings), -10.0, 0.5)


def _day(method: Method, lap: dict[str, np.ndarray]) -> Row:
    """Pushed a second at a time, as a device would."""
    monitor = Monitor(method.tracker(lap, 0.0), _rule(method))
    ticks, watched, megabytes = np.arange(RATE) / RATE, 0, []
    start = time.process_time()
    for second in range(DAY_S):
        first = second % LAP_S * RATE
        chunk = {name: (second + ticks, x[first : first + RATE]) for name, x in lap.items()}
        watched += monitor.push(chunk, second + 1)[-1].state is State.OK
        if second + 1 in (3600, DAY_S):
            megabytes.append(psutil.Process().memory_info().rss / 1e6)
    seconds = time.process_time() - start
    if watched < 0.95 * DAY_S:
        raise RuntimeError(f"monitor={method.name} had no signal, so the timing means nothing")
    note = (
        f"{DAY_S / seconds:,.0f} times real time; memory changed by "
        f"{megabytes[1] - megabytes[0]:+.1f} MB from hour 1 to hour 24"
    )
    return Row(f"monitor={method.name}, 24 hours at {RATE} Hz", seconds, note=note)


def _text_rows(method: Method, lap: dict[str, np.ndarray]) -> Row:
    """With the parsing that rows on standard input need."""
    lines = [",".join(lap)]
    lines += [",".join(f"{x:.4f}" for x in row) for row in zip(*lap.values(), strict=True)]
    saved = SavedMonitor(method, _rule(method), (), True)

    def work() -> None:
        live = LiveMonitor(saved, ReadOptions(rate=RATE), 0.0, lambda text: None)
        for line in lines:
            list(live.take(line))

    seconds = cpu_seconds(work, repeats=1)
    work_done = f"monitor={method.name}, {LAP_S} s as text rows at {RATE} Hz"
    return Row(work_done, seconds, note=f"{LAP_S / seconds:,.0f} times real time")

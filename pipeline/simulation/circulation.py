"""Beat-by-beat pressures, heart rate and flow through the tilt and the collapse."""

import numpy as np
import pandas as pd

from pipeline.recordings.channels.catalogue import BASIC, EXTRA
from pipeline.simulation.noise import rhythm
from pipeline.simulation.simulated_patient import Patient

RATE = 10.0  # Hz, of the continuous state from which beats are read

# Early differences of those who will faint, for each unit of effect.
STROKE_FALL = 0.15  # further fall of log SVI on tilting
RATE_TREND = -1.0  # bpm a minute, from minute 1 to minute 5
BALANCE_WANDER = 0.15  # further wander of the balance of slow and respiratory rhythms

# Percent change at the six instants. Pressure, ejection time and the mean of the three heart
# rates follow Couceiro et al.; stroke volume is this simulator's own.
SYSTOLIC = (0, -0.7, -9, -15.9, -30.7, -42.3)
EJECTION = (0, -0.8, -3.6, -10.2, -14.4, 12.3)
STROKE = (0, -1, -6, -16, -24, -20)
HEART_RATE = {
    "vasodepressor": (0, 0.8, 2.6, 12.9, 14, 8),
    "mixed": (0, 0.8, 2.6, 12.9, 6.9, -14),
    "cardioinhibitory": (0, 0.8, 2.6, 12.9, 0, -32),
}


def simulate_beats(patient: Patient) -> pd.DataFrame:
    """The true `time` (the R peak) and 17 variables of each beat. IBI ends at its beat."""
    grid = np.arange(int(patient.planned_s * RATE)) / RATE
    pressure_waves, interval_waves = _oscillations(patient, grid)
    interval = np.maximum(60 / _heart_rate(patient, grid) + interval_waves, 0.3)
    times = _beat_times(patient, grid, interval)
    ibi, times = np.diff(times), times[1:]

    random = patient.random("circulation")
    # A row a beat, so that a beat's draws do not depend on how many beats follow.
    jitter = patient.random("beats").standard_normal((len(times), 6)).T
    upright, drug = patient.upright(times), _drug(patient, times)
    waves = np.interp(times, grid, pressure_waves)
    years = patient.age - 50

    def wander(sd: float) -> np.ndarray:
        return sd * np.interp(times, grid, rhythm(random, len(grid), RATE, 0, 0.012))

    pooling = upright * (0.75 + 0.25 * (1 - np.exp(-np.maximum(times - patient.tilt, 0) / 60)))
    fall = random.normal(0.24, 0.06) + STROKE_FALL * patient.susceptibility
    svi = 46 * np.exp(
        random.normal(0, 0.07) - fall * pooling - 0.1 * drug + wander(0.025) + 0.03 * jitter[0]
    )
    svi *= patient.trend(times, STROKE)

    dip = 8 * np.exp(-0.5 * ((times - patient.tilt - 12) / 4) ** 2) * (times > patient.tilt)
    dia = random.normal(72, 7) + random.normal(7, 4) * upright - 3 * drug - dip + wander(1.8)
    pulse = (52 + 0.3 * years) * np.exp(
        random.normal(0, 0.14) - random.normal(0.12, 0.07) * pooling - 0.1 * drug + wander(0.03)
    )
    # Pressure runs off for as long as a pause lasts.
    sinking = patient.trend(times, SYSTOLIC) * np.exp(-np.maximum(ibi - 2, 0) / 12)
    sys = (dia + pulse + waves + jitter[1]) * sinking
    dia = (dia + 0.6 * waves + 0.8 * jitter[2]) * sinking
    sys, dia = (x + share * _orthostatic(patient, times) for x, share in ((sys, 1), (dia, 0.6)))
    pulse = sys - dia
    mean = dia + 0.38 * pulse

    lvet = random.normal(305, 16) - random.normal(48, 10) * pooling - 8 * drug + wander(3)
    lvet = (lvet + 2.5 * jitter[3]) * patient.trend(times, EJECTION)
    lvet = np.minimum(lvet, 600 * ibi)

    surface_m2 = random.normal(1.95 if patient.sex == "male" else 1.7, 0.17)
    hr = 60 / ibi
    ci = svi * hr / 1000
    spti = (dia + 0.75 * pulse) * lvet / 1000
    dpti = (dia + 0.2 * pulse) * (ibi - lvet / 1000)
    stiffening = np.exp(0.006 * years + 0.006 * (mean - 90))
    return pd.DataFrame(
        {
            "time": times,
            "SYS": sys,
            "DIA": dia,
            "MAP": mean,
            "HR": hr,
            "IBI": 1000 * ibi,
            "LVET": lvet,
            "SVI": svi,
            "CI": ci,
            "SVRI": 80 * mean / ci,
            "mFlow": ci * surface_m2 * np.exp(0.03 * jitter[4]),
            "dPdt": pulse * 18 * np.exp(random.normal(0, 0.15) + 0.04 * jitter[5]),
            "SPTI": spti,
            "RPP": sys * hr,
            "DPTI": dpti,
            "DPTI_SPTI": dpti / spti,
            "ZAO": 0.055 * np.exp(random.normal(0, 0.1)) * np.sqrt(stiffening),
            "CWK": 1.9 * np.exp(random.normal(0, 0.15)) / stiffening**2,
        }
    )


def as_recorded(beats: pd.DataFrame, patient: Patient) -> pd.DataFrame:
    """The beats as a finger-cuff monitor exports them: rounded, with gaps and artefacts."""
    table = {name: beats[name].to_numpy(copy=True) for name in beats}
    times = table["time"]
    random = patient.random("device")
    minutes = patient.planned_s / 60

    def moments(per_minute: float) -> np.ndarray:
        return random.uniform(0, patient.planned_s, random.poisson(per_minute * minutes))

    for start in moments(0.15):  # the hand moves
        moved = (times >= start) & (times < start + random.uniform(1, 3))
        factor = 1 + random.choice([-1, 1]) * random.uniform(0.1, 0.25)
        for name in ("SYS", "DIA", "MAP", "SVRI", "dPdt", "SPTI", "RPP", "DPTI"):
            table[name][moved] *= factor

    # The cuff recalibrates every so many beats; it still times them meanwhile.
    period = random.integers(70, 140)
    calibrating = (np.arange(len(times)) + random.integers(3, period - 5)) % period < 3
    lost = np.zeros(len(times), bool)
    for start in moments(0.03):  # the cuff slips
        lost |= (times >= start) & (times < start + random.uniform(4, 12))
    for name in BASIC | EXTRA:
        table[name][lost if name in ("HR", "IBI") else lost | calibrating] = np.nan

    decimals = {"time": 3, "CI": 3, "mFlow": 2, "SPTI": 2, "DPTI_SPTI": 3, "ZAO": 5, "CWK": 3}
    return pd.DataFrame({name: v.round(decimals.get(name, 1)) for name, v in table.items()})


def _orthostatic(patient: Patient, times: np.ndarray) -> np.ndarray:
    """What a hypotension adds to the systolic pressure, which is often high when supine."""
    since = times - patient.tilt
    shapes = {
        "initial": 1.5 * np.exp(-0.5 * ((since - 10) / 3.5) ** 2) * (since > 0),
        "classical": patient.upright(times),
        "delayed": np.clip((since - 170) / 180, 0, 1) * patient.upright(times),
    }
    shape = shapes.get(patient.intolerance or "")
    return np.zeros_like(times) if shape is None else 22 - 40 * shape


def _drug(patient: Patient, times: np.ndarray) -> np.ndarray:
    """Nitroglycerin's action, from 0 to 1, which shows only while the patient is upright."""
    if patient.ntg is None:
        return np.zeros_like(times)
    return (1 - np.exp(-np.maximum(times - patient.ntg, 0) / 90)) * patient.upright(times)


def _heart_rate(patient: Patient, grid: np.ndarray) -> np.ndarray:
    """In bpm, without the beat-to-beat rhythms."""
    random = patient.random("heart rate")
    resting = 66 * np.exp(random.normal(0, 0.14))
    rise = max(random.normal(14 - 0.12 * (patient.age - 50), 4), 4)
    if patient.intolerance == "pots":
        rise += 36
    slope = random.normal(0.65, 0.9) + RATE_TREND * patient.susceptibility
    minutes = np.clip((grid - patient.tilt) / 60, 1, 5)
    rate = resting + (rise + slope * (minutes - 2)) * patient.upright(grid)
    rate += 8 * _drug(patient, grid) + 1.2 * rhythm(random, len(grid), RATE, 0, 0.012)
    if patient.collapse:
        rate *= patient.trend(grid, HEART_RATE[patient.collapse.response])
        if patient.collapse.response == "cardioinhibitory" and not patient.collapse.asystole_s:
            rate[np.abs(grid - patient.collapse.syncope) < 10] = 32
    return rate


def _oscillations(patient: Patient, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mayer and respiratory waves of systolic pressure (mmHg), and the baroreflex's answer (s)."""
    random = patient.random("oscillations")
    size, upright = len(grid), patient.upright(grid)

    def wave(hz: float, drift: float) -> np.ndarray:
        frequency = hz + drift * rhythm(random, size, RATE, 0, 0.02)
        return np.sin(2 * np.pi * (np.cumsum(frequency) / RATE + random.random()))

    # An unsteady balance of the two rhythms is what moves Ebden's centre frequency.
    unsteadiness = 0.2 * np.exp(random.normal(0, 0.3))
    unsteadiness += BALANCE_WANDER * np.sqrt(patient.susceptibility) * upright
    balance = np.exp(unsteadiness * rhythm(random, size, RATE, 0, 0.015))
    mayer = wave(random.normal(0.095, 0.008), 0.008) * balance * (1 + 0.5 * upright)
    breathing = wave(random.uniform(0.21, 0.3), 0.012) / balance
    pressure = random.uniform(2.2, 3.4) * mayer + random.uniform(1.8, 2.8) * breathing

    # Baroreflex sensitivity, in s/mmHg, falls with age and on standing.
    gain = 0.010 * np.exp(random.normal(0, 0.25) - 0.018 * (patient.age - 50)) * (1 - 0.5 * upright)
    sensed = np.interp(grid - 0.4, grid, pressure)
    return pressure, gain * (sensed + 0.6 * rhythm(random, size, RATE, 0, 0.25))


def _beat_times(patient: Patient, grid: np.ndarray, interval: np.ndarray) -> np.ndarray:
    """Integrate and fire: a beat each time that the integral of the rate gains one."""
    phase = np.cumsum(1 / interval) / RATE
    times = np.interp(np.arange(0.3, phase[-1]), phase, grid)
    if patient.collapse:
        pause_end = patient.collapse.syncope + 1
        times = times[(times <= pause_end - patient.collapse.asystole_s) | (times > pause_end)]
    return times[times < patient.duration_s - 1]

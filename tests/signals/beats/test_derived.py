import numpy as np
import pytest

from pipeline.recordings.channels.catalogue import BEAT_CHANNELS
from pipeline.recordings.recording import Recording, Signal
from pipeline.signals.beats.derived import derivable, with_derived
from pipeline.simulation.circulation import simulate_beats
from pipeline.simulation.simulated_patient import draw_patient
from pipeline.simulation.simulated_waveforms import simulate_waveforms
from tests.signals.heartbeats import RATE, beat_times, draw, ecg_beat, icg_beat, ppg_beat

BEATS = beat_times()


def sampled(values, rate=RATE, start=0.0):
    return Signal(start + np.arange(len(values)) / rate, np.asarray(values, dtype=float), "", rate)


def waveforms(beats=BEATS):
    """Each at its own rate and start, as from several devices."""
    return {
        "ECG": sampled(draw(ecg_beat, beats)),
        "PPG": sampled(draw(ppg_beat, beats + 0.4 - 0.3, rate=125, noise=0.002), 125, start=0.3),
        "ICG": sampled(draw(icg_beat, beats + 0.1 + 0.2, rate=500), 500, start=-0.2),
        "BP": sampled(75 + 45 * draw(ppg_beat, beats + 0.3, rate=100, noise=0.004), 100),
    }


def derive(signals, wanted=BEAT_CHANNELS):
    return with_derived(Recording(signals), wanted).signals


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("BP HR", "SYS DIA MAP IBI"),
        ("IBI", "HR"),
        ("HR", "IBI"),
        ("ECG ICG", "HR IBI PEP"),
        ("PPG", "HR IBI LVET SI RI ADR RC"),
        ("ECG PPG ICG LVET", "HR IBI PEP PAT PTT SI RI ADR RC"),
        ("ICG SYS", ""),
    ],
)
def test_what_can_be_derived(names, expected):
    assert derivable(names.split()) == expected.split()


def test_delays_between_waveforms_at_different_rates():
    signals = derive(waveforms())
    pat = 400 - 0.668 * 45
    for name, expected in {"PEP": 100, "PAT": pat, "PTT": pat - 100}.items():
        assert signals[name].values == pytest.approx(expected, abs=6)
        assert (signals[name].unit, signals[name].rate) == ("ms", None)


@pytest.mark.parametrize("source", ["ECG", "BP", "PPG"])
def test_an_asystole_is_one_long_interval_at_the_beat_that_ends_it(source):
    beats = beat_times(pause=(25, 35))
    signal = waveforms(beats)[source]
    if source == "BP":  # the pressure drains away
        signal.values[:] -= np.interp(signal.times, [25, 35, 45], [0, 30, 0])
    signals = derive({source: signal}, ["IBI", "HR"])
    assert np.isnan(signals["IBI"].values[0])
    assert signals["IBI"].values[1:] == pytest.approx(1000 * np.diff(beats), abs=5)
    assert signals["IBI"].times == pytest.approx(beats, abs=0.4)
    assert signals["HR"].values[1:] == pytest.approx(60 / np.diff(beats), abs=0.5)


@pytest.mark.parametrize("filler", [np.nan, 0.0])
@pytest.mark.parametrize("source", ["ECG", "BP", "PPG"])
def test_lost_signal_is_a_gap_and_never_a_long_interval(source, filler):
    signal = waveforms()[source]
    signal.between(25, 35).values[:] = filler
    intervals = derive({source: signal}, ["IBI"])["IBI"]
    assert np.nanmax(intervals.values) < 850
    assert np.isnan(intervals.between(25, 35).values).sum() >= 9


def test_the_ecg_is_preferred_and_a_devices_channel_is_kept():
    own = Signal(BEATS, np.full(len(BEATS), 111.0), "mmHg")
    signals = derive(waveforms() | {"SYS": own}, ["SYS", "IBI", "SVI"])
    assert signals["SYS"] is own
    assert signals.keys() == {"ECG", "PPG", "ICG", "BP", "SYS", "IBI"}
    assert signals["IBI"].times == pytest.approx(BEATS, abs=0.003)


def test_heart_rate_from_intervals():
    intervals = Signal(np.arange(4.0), np.array([1000, 500, 0, np.nan]), "ms")
    np.testing.assert_array_equal(
        derive({"IBI": intervals})["HR"].values, [60, 120, np.nan, np.nan]
    )


def test_a_channel_does_not_depend_on_what_else_is_wanted():
    signals = waveforms()
    together = derive(signals)
    for name in derivable(signals):
        np.testing.assert_array_equal(derive(signals, [name])[name].values, together[name].values)


def test_a_waveform_with_uneven_times():
    even = waveforms()["BP"]
    kept = (np.arange(6000) % 7 > 0) & ((even.times < 20) | (even.times > 30))
    signals = derive({"BP": Signal(even.times[kept], even.values[kept], "mmHg")})
    assert np.nanmedian(signals["SYS"].values) == pytest.approx(120, abs=0.5)
    assert np.nanmax(signals["IBI"].values) < 850


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_stretch_can_be_derived_from():
    random, whole = np.random.default_rng(0), Recording(waveforms())
    for _ in range(60):
        start, signals = random.uniform(0, 50), {}
        cut = whole.between(start, start + random.choice([0, 0.01, 0.3, 0.7, 1.2, 2, 4, 8]))
        for name, signal in cut.signals.items():
            values = signal.values.copy()
            first, last = np.sort(random.uniform(-0.5, 1.5, 2).clip(0, 1) * len(values)).astype(int)
            values[first:last] = random.choice([np.nan, 0, 80])
            signals[name] = Signal(signal.times, values, "", signal.rate)
        derived = derive(signals)
        for name in derivable(signals):
            assert derived[name].times.shape == derived[name].values.shape
            assert (np.diff(derived[name].times) > 0).all()


def test_the_simulators_truth_is_recovered_through_the_tilt():
    patient = draw_patient(seed=0, index=0, effect=1.0, upright_s=900)
    signals, truth = simulate_waveforms(simulate_beats(patient), patient)
    derived = derive(Recording(signals).between(patient.tilt - 90, patient.tilt + 90).signals)
    for name, share in {
        "PEP": 0.1,
        "PAT": 0.02,
        "PTT": 0.04,
        "LVET": 0.05,
        "SI": 0.05,
        "RI": 0.2,
    }.items():
        for start in (patient.tilt - 60, patient.tilt + 30):
            expected = truth.loc[truth["r_peak"].between(start, start + 50), name].mean()
            measured = derived[name].between(start, start + 50).values
            assert np.nanmean(measured) == pytest.approx(expected, rel=share), name

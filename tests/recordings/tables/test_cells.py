import numpy as np
import pytest

from pipeline import read_recording
from pipeline.cohort.manifest import read_manifest
from pipeline.errors import InputError
from pipeline.features.ready_table import ReadyTable
from tests.recordings.exports import write


@pytest.mark.parametrize(
    ("content", "first"),
    [
        ('time,X\n0.7,"1,346"\n1.5,"1,502"\n', 1346),
        ("time;X\n0,7;1.346\n1,5;987\n", 1346),
        ("time;X\n0,7;1,346\n1,5;1,502\n", 1.346),
        ("time,X\n0.7,1.346\n1.5,1.502\n", 1.346),
    ],
)
def test_the_other_columns_tell_thousands_from_decimals(tmp_path, content, first):
    assert read_recording(write(tmp_path / "t", content)).signals["X"].values[0] == first


@pytest.mark.parametrize("cell", ["#N/B", "#N/D", "#DIV/0!", "#WERT!", "---", "k.A.", "inconnu"])
def test_words_for_missing_are_gaps(tmp_path, cell):
    path = write(tmp_path / "t", f"time,SYS\n0.7,120\n1.5,{cell}\n2.4,121\n")
    assert np.isnan(read_recording(path).signals["SYS"].values).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("cell", "message"), [("#DIV/0!", "line 3: '#DIV/0!'"), ('"1,502"', "line 2: .*thousands")]
)
def test_a_bad_cell_among_features_is_named(tmp_path, cell, message):
    path = write(tmp_path / "t", f'subject,label,a__b\nA,1,"1,346"\nB,0,{cell}\n')
    with pytest.raises(InputError, match=message):
        ReadyTable().features(read_manifest(path, need_files=False).extra)


@pytest.mark.parametrize("cell", ["1 346,5", "1'346.5", "1\u202f346,5", "1.346,5", "1,346.5"])
def test_grouped_thousands(tmp_path, cell):
    path = write(tmp_path / "t", f"time;SVR\n1;{cell}\n2;987\n")
    assert read_recording(path).signals["SVR"].values.tolist() == [1346.5, 987]


@pytest.mark.parametrize(
    "below", ["ms;-;---", "[ms];[-];[-]", "ms;;\n--------;--------;--------", "===;===;===\nms;;"]
)
def test_dashes_and_rules_under_the_headings(tmp_path, below):
    path = write(tmp_path / "t", f"time;SYS;HR\n{below}\n500;120;60\n1500;121;61\n")
    signal = read_recording(path).signals["SYS"]
    assert (signal.times.tolist(), signal.values.tolist()) == ([0.5, 1.5], [120, 121])


@pytest.mark.parametrize(
    "header",
    [
        "Temps (s);PA systolique;Pression artérielle moyenne;FC (/min);Événement",
        "Tiempo (seg.);Presión sistólica;TA media;FC (lpm);Evento",
        "Zeit [Sek.];Systolischer Blutdruck;Mittlerer Blutdruck;Puls (S/min);Ereignis",
        "Tijd;Bovendruk;Gemiddelde bloeddruk;Hartslag (spm);Opmerking",
        "Tempo;Pressione sistolica;Pressão arterial média;FC;Commento",
    ],
)
def test_channels_and_markers_in_other_languages(tmp_path, header):
    recording = read_recording(write(tmp_path / "t", f"{header}\n1;120;90;60;Up\n2;121;91;61;\n"))
    first = {name: signal.values[0] for name, signal in recording.signals.items()}
    assert first == {"SYS": 120, "MAP": 90, "HR": 60}
    assert [(event.time, event.text) for event in recording.events] == [(1, "Up")]

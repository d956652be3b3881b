import pytest

from tests.recordings.exports import write

HINT = "monitor=shipped"


@pytest.mark.parametrize("label", ["label", "outcome"])
def test_a_manifest_without_its_labels_is_pointed_to_the_shipped_monitor(tiltcast, tmp_path, label):
    path = write(tmp_path / "cohort.csv", "subject,files,tilt\na,a.csv,300\n")
    error = tiltcast("task=monitor", f"data.path={path}", f"data.label={label}", ok=False).err
    assert f"no {label!r} column" in error
    assert HINT in error


def test_a_label_that_reads_like_that_mistake_gets_no_such_hint(tiltcast, tmp_path):
    path = write(tmp_path / "cohort.csv", "subject,label,files,tilt\na,no 'label' column,a,300\n")
    error = tiltcast("task=monitor", f"data.path={path}", ok=False).err
    assert "no 'label' column" in error
    assert HINT not in error

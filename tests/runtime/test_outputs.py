import pandas as pd

from pipeline.runtime.outputs import Outputs


def test_no_name_can_end_a_row(tmp_path):
    names = [f"a{chr(code)}b" for code in (*range(1, 48), 0x85, 0x2028)]
    table = pd.DataFrame({"subject": names, "probability": [None, *[0.25] * (len(names) - 1)]})
    Outputs(tmp_path, ["a.csv"]).write_csv("a.csv", table)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "a.csv"), table)

from xml.etree import ElementTree

from pipeline.reports.page import pictures
from pipeline.reports.style import new_figure


def test_no_character_of_a_name_breaks_an_svg():
    figure = new_figure()
    controls = "".join(map(chr, [*range(1, 10), 11, 12, *range(14, 32), 0xFFFE, 0xFFFF]))
    figure.subplots().bar([f"a{controls}", "<b>&王\x1b"], [1, 2])
    assert "<b>&王?" in ElementTree.fromstring(pictures(figure, False)["svg"]).itertext()

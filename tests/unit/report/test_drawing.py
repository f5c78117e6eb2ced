import re

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextPath

from fuzzyqp_report.render import drawing


def embedded_fonts(title):
    with drawing.style():
        figure, axes = drawing.canvas(2)
        axes.set_title(title)
        drawing.lay_out(figure)
        pdf = drawing.save(figure, "pdf")
    assert b"/Type3" not in pdf
    return set(re.findall(rb"/BaseFont /(?:[A-Z]{6}\+)?(\w+)", pdf))


def test_letters_that_the_small_font_lacks_come_from_the_whole():
    assert embedded_fonts("vns(t_max=3), 10×") == {b"DejaVuSansLatin"}
    assert embedded_fonts("Жук") == {b"DejaVuSansLatin", b"DejaVuSans"}


def test_the_small_font_has_the_shapes_and_the_spacing_of_the_whole():
    text = "AVATAR, To Yager's (−0.5×)"
    with drawing.style():
        small = TextPath((0, 0), text, prop=FontProperties())
        whole = TextPath((0, 0), text, prop=FontProperties(family="DejaVu Sans"))
    assert small.vertices.tolist() == whole.vertices.tolist()

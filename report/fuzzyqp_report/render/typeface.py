"""The figures' font: Matplotlib's own, cut down to the letters that most figures use.

Each PDF embeds its letters, and taking those from the whole font takes longer than drawing the figure.
"""

import zlib
from pathlib import Path

import matplotlib
from fontTools import subset
from matplotlib.font_manager import fontManager

from fuzzyqp.formats.saving import replacing

_FAMILY = "DejaVu Sans Latin"
_NAMES = {1: _FAMILY, 4: _FAMILY, 6: "DejaVuSansLatin"}  # by their numbers in TrueType: family, full and PostScript
_LETTERS = "".join(map(chr, range(0x20, 0x7F))) + "×…–−"
# The first four serve other scripts and formulas. The spacing of our letters is in the table `kern`, which stays.
_UNUSED_TABLES = ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]


def families() -> list[str]:
    """For Matplotlib's `font.family`. A letter that the first lacks comes from the second, which is the whole font."""
    recipe = ascii((matplotlib.__version__, _NAMES, _LETTERS, _UNUSED_TABLES))
    path = Path(matplotlib.get_cachedir(), f"fuzzyqp-{zlib.crc32(recipe.encode()):08x}.ttf")
    if not path.exists():
        try:
            _cut_down(path)
        except OSError:  # a full cache folder must not cost the report
            return ["sans-serif"]
    if _FAMILY not in fontManager.get_font_names():
        fontManager.addfont(path)
    return [_FAMILY, "sans-serif"]


def _cut_down(path: Path) -> None:
    options = subset.Options(glyph_names=True, legacy_kern=True, name_IDs=[0, 2, *_NAMES], drop_tables=_UNUSED_TABLES)
    with subset.load_font(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"), options) as font:
        cutter = subset.Subsetter(options)
        cutter.populate(text=_LETTERS)
        cutter.subset(font)
        for record in font["name"].names:
            record.string = _NAMES.get(record.nameID, record.string)
        with replacing(path) as draft:
            font.save(draft)

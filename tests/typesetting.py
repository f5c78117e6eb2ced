"""A real pdfLaTeX."""

import re
import shutil
import subprocess

import pytest


def typeset(folder, parts):
    """The text of an `article` made of the parts, none of which may be wider or higher than its page."""
    if not (shutil.which("pdflatex") and shutil.which("pdftotext")):
        pytest.skip("pdflatex or pdftotext is not installed")
    start = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (folder / "all.tex").write_text("\n".join([start, *parts, r"\end{document}"]))
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "all.tex"], cwd=folder, capture_output=True)
    log = done.stdout.decode(errors="replace")
    assert done.returncode == 0, log
    assert not re.search("Overfull|Float too large", log), log
    return subprocess.check_output(["pdftotext", "-raw", "all.pdf", "-"], cwd=folder, text=True)

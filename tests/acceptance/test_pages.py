"""The report's files and the live page, in a real browser and a real LaTeX."""

import csv
import json
import re
import shutil
import subprocess
import urllib.error
import urllib.request
from contextlib import contextmanager
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect, sync_playwright

from lab import Lab, study_text
from servers import wait_for

NAMES = ["<script>alert(1)</script>", "a_b & 50% $x^$ #{~}\\", "=1+1", "[é中α"]


@pytest.fixture(scope="module")
def studied(tmp_path_factory):
    """A lab with a finished study, which has awkward names, a parameter grid and a failure."""
    with Lab(tmp_path_factory.mktemp("studied")) as lab:
        methods = [f"nasseri\nlabel = '{name}'" for name in NAMES[:3]] + [f"unruly:troubled\nlabel = '{NAMES[3]}'"]
        lab.write('{"c": [1]}', "<img src=x onerror=alert(1)>.json")
        text = study_text(
            "vns\nmax_iter = [1, 5]\nt_max = [1, 2]", *methods, name=NAMES[0], n=[5, 8], count=30, restarts=1
        )
        lab.write(text + '[[instances]]\nfiles = "*.json"')
        lab("run", "study.toml", "--out", "report", status=1)
        yield lab


@contextmanager
def browsing(address, width=1280):
    """A page on which any error, dialog or request to another place fails the test."""
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        page, faults = browser.new_page(viewport={"width": width, "height": 800}), []
        for event in ("pageerror", "dialog", "console"):
            page.on(event, lambda fault: faults.append(fault))
        page.on("request", lambda request: request.url.startswith((address, "data:")) or faults.append(request.url))
        page.goto(address)
        yield page
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert faults == []


def test_the_page_alone_works_on_a_phone(studied, tmp_path):
    with browsing(shutil.copy(studied.folder / "report/index.html", tmp_path / "alone.html").as_uri(), 375) as page:
        assert page.inner_text("h1") == NAMES[0]
        assert page.eval_on_selector_all("section", "all => all.map(section => section.id)") == [
            *("answer", "verdict", "sign-tests", "matrix", "ranks", "groups", "parameters", "quality", "results"),
            *("equal-time", "convergence", "profiles", "failures", "instances", "repeat"),
        ]
        assert page.eval_on_selector_all("img", "all => all.length > 5 && all.every(image => image.naturalWidth)")
        names = page.locator("#instance-table td:first-child")
        expect(names).to_have_count(50)
        page.click("#next")
        expect(names.last).to_have_text("<img src=x onerror=alert(1)>")
        page.fill("#filter", "n=8")
        expect(names).to_have_count(30)
        page.select_option("#measure", "best")
        page.get_by_role("button", name="=1+1").click()
        values = [float(text) for text in page.locator("#instance-table td:nth-child(9)").all_inner_texts()]
        assert values == sorted(values)
        expect(page.locator("#instance-table tr:last-child polyline")).to_have_count(8)


def test_every_table_compiles_and_every_file_keeps_names_as_text(studied, tmp_path):
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    folder = studied.folder / "report"
    tables, figures = sorted(folder.glob("tables/*.tex")), sorted(folder.glob("figures/*.pdf"))
    body = [*(rf"\input{{{path}}}\clearpage" for path in tables), *(rf"\includegraphics{{{path}}}" for path in figures)]
    start = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (tmp_path / "all.tex").write_text("\n".join([start, *body, r"\end{document}"]))
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "all.tex"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout.decode(errors="replace")
    assert r"a\_b \& 50\% \$x\textasciicircum{}\$" in (folder / "tables/sign-tests.tex").read_text()
    assert (len(tables), len(figures)) == (12, 7)
    for path in tables + figures:
        with path.with_suffix(".csv").open() as file:
            cells = {cell for row in csv.reader(file) for cell in row}
        assert not any(cell.startswith("=") for cell in cells)
    for path in figures:
        assert not any(element.tag.endswith("script") for element in ElementTree.parse(path.with_suffix(".svg")).iter())
    for link in re.findall(r'href="((?:tables|figures)/[^"]+)"', (folder / "index.html").read_text()):
        assert (folder / link).exists()


def test_a_new_report_clears_away_what_no_longer_applies(studied, tmp_path):
    folder = shutil.copytree(studied.folder / "report", tmp_path / "report")
    (folder / "tables/mine.tex").touch()
    report = json.loads(studied("report", NAMES[0], "--methods", "=1+1", "--out", folder, "--json").stdout)
    present = {path.relative_to(folder).as_posix() for path in folder.rglob("*.*")}
    assert present == {*report["files"], "report.json", "tables/mine.tex"}
    assert "tables/sign-tests.tex" not in present


def test_the_live_page(studied, lab):
    shutil.copy(studied.db, lab.db)
    server = lab.start("serve", "--port", 0)
    address = wait_for(lambda: re.search(r"http://127.0.0.1:\d+/", server.log()))[0]
    with browsing(address) as page:
        expect(page.locator("main")).to_contain_text("ValueError: no good")
        lab.write(study_text(name="later"))
        lab("submit", "study.toml")
        expect(page.locator("main")).to_contain_text("later is not moving", timeout=30_000)
        page.get_by_role("link", name=NAMES[0]).click(timeout=90_000)
        expect(page.locator("#instance-table polyline").first).to_be_attached()
    for request, status in [
        (urllib.request.Request(address, b"", method="POST"), 405),
        (urllib.request.Request(address, headers={"Host": "elsewhere.example"}), 403),
        (urllib.request.Request(address + "report/absent/"), 404),
    ]:
        with pytest.raises(urllib.error.HTTPError) as caught:
            urllib.request.urlopen(request)
        with caught.value as error:
            assert error.code == status

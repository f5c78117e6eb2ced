"""The page's table of instances, and the page on paper, in a real browser."""

import re
import shutil
import subprocess

import pytest
from playwright.sync_api import expect

from browsers import browsing
from fuzzyqp_report import writing
from fuzzyqp_report.evidence.result_tables.reading import read_results
from fuzzyqp_report.inference.verdict import reach_verdict
from fuzzyqp_report.options import ReportOptions, TableOptions
from fuzzyqp_report.render import drawing
from fuzzyqp_report.sections import instance_table, pairs


def write_page(folder, rows):
    """With the tables of the sign tests and none of the figures, which are slow to draw. Returns its address."""
    lines = ["instance,method,value,seconds", *(",".join(map(str, [*row, 1])) for row in rows)]
    (folder / "r.csv").write_text("\n".join(lines))
    verdict = reach_verdict(read_results(folder / "r.csv", TableOptions("min")), ReportOptions())
    with drawing.style():
        sections = [pairs.sign_tests(verdict)] if len(verdict.cells.labels) > 2 else []
    context = {"verdict": verdict, "report": verdict.to_dict(), "instances": instance_table.page_data(verdict)}
    page = writing.templates().get_template("report.html").render(context, sections=sections, home=None, version="")
    (folder / "index.html").write_text(page)
    return (folder / "index.html").as_uri()


def graphs(count):
    return [(f"G{k}", name, k + len(name)) for k in range(1, count + 1) for name in ("ours", "theirs")]


def test_each_measure_is_shown_where_there_is_one_and_unequal_values_differ(browser, tmp_path):
    rows = [("shaky", "a", value) for value in (4, 4, "failed", "failed", "failed")] + [("shaky", "b", 5)]
    rows += [("large", "a", 731204551), ("large", "b", 731204559), ("close", "a", 1.00000001), ("close", "b", 1)]
    shown = {
        "gap": ["failed", "25%", "0%", "≈ 0%", "≈ 0%", "0%"],
        "best": ["4", "5", "731204551", "731204559", "1.00000001", "1"],
        "median": ["failed", "5", "731204551", "731204559", "1.00000001", "1"],
        "value": ["failed", "5", "731204551", "731204559", "1.00000001", "1"],
    }
    with browsing(browser, write_page(tmp_path, rows)) as page:
        cells = page.locator("#instance-table td:is(:nth-child(3), :nth-child(4))")
        for measure, texts in shown.items():
            page.select_option("#measure", measure)
            expect(cells).to_have_text(texts)
        page.select_option("#measure", "hits")
        assert cells.all_inner_texts()[:2] == ["40%", "0%"]


def test_whole_names_and_the_place_in_the_table(browser, tmp_path):
    with browsing(browser, write_page(tmp_path, graphs(120))) as page:
        names, frame = page.locator("#instance-table td:first-child"), page.locator("#instances .scroll")
        for text, expected in {"G1": ["G1"], "g2, G1": ["G1", "G2"], "G1 G11": ["G1", "G11"]}.items():
            page.fill("#filter", text)
            expect(names).to_have_text(expected)
        page.fill("#filter", "G*")
        for button in ("Next", "ours", "Next"):
            frame.evaluate("frame => frame.scrollTop = 300")
            page.get_by_role("button", name=button).dispatch_event("click")
            assert frame.evaluate("frame => frame.scrollTop") == 0
        page.reload()
        expect(page.locator("#position")).to_have_text("51 to 100 of 120")
        write_page(tmp_path, graphs(7))
        page.reload()
        expect(page.locator("#position")).to_have_text("1 to 7 of 7")


def test_printing_cuts_off_nothing(browser, tmp_path):
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    labels = [f"annealing_with_a_long_name_and_reheating_{k}" for k in range(10)]
    rows = [(f"p{i}", label, 900_000_000 + 1000 * k + i) for i in range(2) for k, label in enumerate(labels)]
    with browsing(browser, write_page(tmp_path, rows)) as page:
        page.select_option("#measure", "best")
        page.pdf(path=tmp_path / "page.pdf", format="A4")
    printed = re.sub(r"\s", "", subprocess.check_output(["pdftotext", "-raw", tmp_path / "page.pdf", "-"], text=True))
    assert [value for *_, value in rows if str(value) not in printed] == []
    assert [heading for heading in ("CPUofB", "mediangain", "target") if heading not in printed] == []

"""What a workbook holds beside what its user sees: hidden parts, merged cells and formulas."""

import io
import zipfile

import openpyxl
import pytest

from fuzzyqp import FuzzyQPError
from fuzzyqp.formats.workbooks import read_table


def book_of(*costs):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for k, cost in enumerate(costs):
        sheet = book.create_sheet(f"plan {k}")
        sheet.append(["kind", "name", "oak", "ash"])
        sheet.append(["max", "profit", cost, 7])
    return book


def saved(book, *replacements):
    content, edited = io.BytesIO(), io.BytesIO()
    book.save(content)
    with zipfile.ZipFile(content) as source, zipfile.ZipFile(edited, "w") as target:
        for name in source.namelist():
            markup = source.read(name).decode().replace("<v />", "<v></v>").replace("<v/>", "<v></v>")
            for old, new in replacements:
                markup = markup.replace(old, new)
            target.writestr(name, markup)
    return edited.getvalue()


def cost(data, marker="kind"):
    return read_table(data, marker).lines[-1][1][2]


@pytest.mark.parametrize("marker", ["kind", None])
@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_passed_over(state, marker):
    book = book_of(1, 2, 3)
    book["plan 0"].sheet_state = state
    assert cost(saved(book), marker) == "2"


def test_a_sheet_that_is_in_doubt_is_named():
    book = book_of(1, 2)
    book.active = 1
    with pytest.raises(FuzzyQPError, match="'plan 0' comes first, but 'plan 1' is the one that is open"):
        cost(saved(book))
    book["plan 0"].sheet_state = "hidden"
    book["plan 1"]["A1"] = "Read me"
    with pytest.raises(FuzzyQPError, match="'plan 0' is hidden"):
        cost(saved(book))


def test_hidden_rows_and_columns_are_refused_unless_they_are_empty():
    book = book_of(5)
    book.active.row_dimensions[3].hidden = True
    book.active.column_dimensions.group("E", "XFD", hidden=True)
    assert cost(saved(book)) == "5"
    book.active["G2"] = 1
    with pytest.raises(FuzzyQPError, match="column G is hidden"):
        cost(saved(book))
    book.active.row_dimensions[2].hidden = True
    with pytest.raises(FuzzyQPError, match="row 2 is hidden"):
        cost(saved(book))


@pytest.mark.parametrize("flags", ['fullCalcOnLoad="1"', 'calcMode="manual" calcOnSave="0"', 'calcCompleted="0"'])
def test_a_formula_counts_only_if_the_file_vouches_for_its_value(flags):
    book = book_of("=3*4")
    assert cost(saved(book, ("<v></v>", "<v>12</v>"), ('fullCalcOnLoad="1"', ""))) == "12"
    with pytest.raises(FuzzyQPError, match="cell C2 has a formula that was never calculated"):
        cost(saved(book, ("<v></v>", "<v>0</v>"), ('fullCalcOnLoad="1"', flags)))


@pytest.mark.parametrize("number", [2, -0.5, "(1, 2, 3)"])
def test_a_merged_number_is_refused_but_a_merged_title_is_not(number):
    book = book_of(number)
    book.active.insert_rows(1)
    book.active["A1"] = 2031
    book.active.merge_cells("A1:D1")
    assert read_table(saved(book)).lines[0][1] == ["2031"]
    book.active.merge_cells("C3:D3")
    with pytest.raises(FuzzyQPError, match="C3:D3 are merged"):
        cost(saved(book))

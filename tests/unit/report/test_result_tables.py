"""Tables of results in the forms that people keep them in. In each, `fox` is one below `owl` on four instances."""

import unicodedata
import warnings

import openpyxl
import pytest

from fuzzyqp import FuzzyQPError, FuzzyQPWarning
from fuzzyqp_report.options import ReportOptions, TableOptions
from fuzzyqp_report.result_tables.reading import read_results
from fuzzyqp_report.verdict import reach_verdict

FOX = [11.125, 22.125, 33.125, 44.125]


def table(header, row, footer=""):
    """`row` is repeated for each instance, with its number k and the two results."""
    rows = [row.format(k=k, fox=fox, owl=fox + 1) for k, fox in enumerate(FOX, 1)]
    return "\n".join([header, *rows, footer])


@pytest.fixture
def read(tmp_path):
    def verdict(text, **options):
        (tmp_path / "r.csv").write_text(text, encoding="utf-8")
        return reach_verdict(read_results(tmp_path / "r.csv", TableOptions(**options)), ReportOptions())

    return verdict


def assert_right(verdict):
    assert verdict.cells.labels == ["fox", "owl"]
    assert verdict.cells.grids.value[1].tolist() == [[fox, fox + 1] for fox in FOX]
    assert verdict.evidence.warnings == []


CLEAR = {
    "a comma in a name": ("instance,fox,owl", '"{k}0,5",{fox},{owl}'),
    "sizes first": ("n,m,Graph,fox,owl", "{k}0,3,g{k},{fox},{owl}"),
    "known values": ("Instance,Best-known,LB,|V|,Edges,fox,owl", "p{k},{k},0,50,70,{fox},{owl}"),
    "a reference": ("Instance,Ref,fox,owl", "p{k},{k}.5,{fox},{owl}"),
    "test functions": ("Function,D,Range,Type,fmin,fox,owl", 'F{k},30,"[-5, 5]",U,0,{fox},{owl}'),
    "the best of a row": ("instance,fox,owl,Best,Winner", "p{k},{fox},{owl},{fox},fox"),
    "a pandas index": (",instance,fox,owl", "{k},p{k},{fox},{owl}"),
    "the names last": ("fox,owl,problem", "{fox},{owl},p{k}"),
    "merged names": ("F,,fox,owl", "F{k},Best,1,0\n,Worst,99,98\n,Mean,{fox},{owl}\n,Std.,3,1"),
    "rows of deviations": ("F,Index,fox,owl", "F{k},Ave,{fox},{owl}\nF{k},S.D.,3,1"),
    "greek measures": ("F,,fox,owl", "F{k},μ,{fox},{owl}\n,σ,3,1"),
    "measures in the names": ("F,fox,owl", "F{k} mean,{fox},{owl}\nF{k} std,3,1"),
    "only deviations named": ("F,fox,owl", "F{k},{fox},{owl}\nF{k} (std),3,1"),
    "names above measures": ("F,fox,owl", "F{k}\nmean,{fox},{owl}\nstd,3,1"),
    "plus or minus": ("F,fox,owl", "F{k},{fox} ± 9.5,{owl}+/-1e-3"),
    "ranks and marks": ("F,fox,owl", "F{k},{fox} (1)†,{owl}(2.1E-01)+"),
    "LaTeX": ("F,fox,owl", r"F{k},\textbf{{{fox}}},${owl} \times 10^{{0}}$"),
    "Markdown": ("| F | fox | owl |\n|---|---|---|", "| F{k} | **{fox}** | {owl} |"),
    "two rows of headings": (",fox,,,owl,,\nInstance,Best,Avg,Time,Best,Avg,Time", "p{k},1,{fox},3,0,{owl},2"),
    "measures above methods": ("Instance,Mean,,Std,\n,fox,owl,fox,owl", "p{k},{fox},{owl},3,2"),
    "gaps and times": ("Instance,BKS,fox,,owl,\n,,Gap (%),t (s),Gap (%),t (s)", "p{k},1,{fox},3,{owl},2"),
    "measures after methods": ("Instance,fox_mean,fox_std,owl_mean,owl_std", "p{k},{fox},3,{owl},2"),
    "times before methods": ("Instance,fox,time_fox,owl,time_owl", "p{k},{fox},3,{owl},2"),
    "other headings": ("optimizer,test_function,seed,best_fitness", "fox,f{k},1,{fox}\nowl,f{k},1,{owl}"),
    "unknown headings": ("task_id,flow,fold,kappa", "{k}7,fox,0,{fox}\n{k}7,owl,0,{owl}"),
    "a mean and a deviation": ("instance,method,mean,std", "f{k},fox,{fox},5\nf{k},owl,{owl},1"),
}


@pytest.mark.parametrize("case", CLEAR)
def test_a_table_with_one_meaning_is_read(read, case):
    assert_right(read(table(*CLEAR[case])))


@pytest.mark.parametrize(
    ("row", "footer"),
    [
        ("F{k},{fox},{owl}\n,(3.1),(1.1)", ""),
        ("F{k},{fox},{owl}\n,±3.1,±1.1", ""),
        ("F{k},{fox},{owl}", "Friedman mean rank,1,2\nW/T/L,4/0/0,0/0/4\nNo. of best,4,0"),
    ],
)
def test_rows_that_are_no_instances_are_left_out_with_a_warning(read, row, footer):
    with pytest.warns(FuzzyQPWarning, match="left out"):
        assert_right(read(table("F,fox,owl", row, footer)))


# The header, the row, what the refusal says, and the options that it leads to.
AMBIGUOUS = {
    "no names": ("fox,owl", "{fox},{owl}", "--numbered", {"numbered": True}),
    "measures in rows": (
        "Algorithm,Instance,Indicator,value",
        "fox,d{k},loss,{fox}\nfox,d{k},auc,1\nowl,d{k},loss,{owl}\nowl,d{k},auc,0",
        "'loss', 'auc'.*--measure",
        {"measure": "loss"},
    ),
    "measures in columns": (
        "model,dataset,rmse,mae",
        "fox,d{k},3,{fox}\nowl,d{k},1,{owl}",
        "--measure",
        {"measure": "MAE"},
    ),
    "measures of each method": (
        "data,fox acc,fox f1,owl acc,owl f1",
        "d{k},3,{fox},2,{owl}",
        "--measure",
        {"measure": "f1", "sense": "min"},
    ),
    "splits": (
        "dataset,method,split,value",
        "d{k},fox,train,9\nd{k},owl,train,1\nd{k},fox,test,{fox}\nd{k},owl,test,{owl}",
        "--where 'split=test'",
        {"where": ["split=test"]},
    ),
    "another language": (
        "Datensatz,Verfahren,Wert",
        "p{k},fox,{fox}\np{k},owl,{owl}",
        "--method-column",
        {"method_column": "Verfahren", "value_column": "3"},
    ),
    "other seeds": (
        "instance,instance_seed,method,value",
        "p{k},1,fox,{fox}\np{k},2,owl,{owl}",
        "--ignore 'instance_seed'",
        {"ignore": ["instance_seed"]},
    ),
    "one name for all sizes": (
        "instance,solver,dim,value",
        "f,fox,{k},{fox}\nf,owl,{k},{owl}",
        "--instance-column",
        {"instance_columns": ["instance", "dim"]},
    ),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_an_ambiguous_table_is_refused_with_the_option_that_reads_it(read, case):
    header, row, message, options = AMBIGUOUS[case]
    with pytest.raises(FuzzyQPError, match=message):
        read(table(header, row))
    assert_right(read(table(header, row), **options))


def test_a_slip_does_not_make_a_method_the_names(read):
    with pytest.raises(FuzzyQPError, match="--numbered"):
        read(table("fox,owl,elk", "{fox},{owl},7", "no solution,1,2"))


def test_a_minus_behind_a_number_is_a_mark_only_beside_other_marks(read):
    with pytest.raises(FuzzyQPError, match="could be a negative number"):
        read(table("F,fox,owl", "F{k},{fox},{owl}-"))
    assert_right(read(table("F,fox,owl", "F{k},{fox}+,{owl}-")))


def test_a_row_of_units_is_not_taken_for_a_restart(read):
    with pytest.raises(FuzzyQPError, match="line 2: the instance has no name"):
        read(table("instance,method,run,value,time\n,,,-,s", "p{k},fox,1,{fox},1\np{k},owl,1,{owl},1"))


def test_a_row_for_each_method(read):
    rows = f"fox,{','.join(map(str, FOX))}\nowl,{','.join(str(fox + 1) for fox in FOX)}"
    with pytest.raises(FuzzyQPError, match="--transposed"):
        read(f"Algorithm,a,b,c,d\n{rows}")
    assert "--transposed" in read(f",F1,F2,F3,F4\n{rows}").warnings[0]
    assert_right(read(f",F1,F2,F3,F4\n{rows}", transposed=True))


def test_a_column_that_may_describe_the_instances_is_pointed_out(read):
    text = table("instance,Horizon,fox,owl", "p{k},{k}000,{fox},{owl}")
    assert "The column Horizon is taken for a method" in read(text).warnings[0]
    assert_right(read(text, ignore=["horizon"]))
    assert_right(read(text, columns=["fox,owl"]))


@pytest.mark.parametrize(
    "methods", ["A,B,C,D", "best,first,random", "best-fit,worst-fit,next-fit", "DE,DE/best,GA,GA-best", "mutation 5%,x"]
)
def test_methods_with_names_like_measures_stay_methods(read, methods):
    row = "p{k}" + "".join(f",{{k}}{place}" for place in range(methods.count(",") + 1))
    assert read(table(f"instance,{methods}", row)).cells.labels == methods.split(",")


def test_merged_cells_in_a_workbook(tmp_path):
    sheet = (book := openpyxl.Workbook()).active
    for row in [["Table 2"], ["Problem", "fox", None, "owl"], [None, "SD", "Average", "SD", "Average"]]:
        sheet.append(row)
    for k, fox in enumerate(FOX):
        sheet.append([f"p{k}", 5, fox, 1, fox + 1])
    for cells in ("A2:A3", "B2:C2", "D2:E2"):
        sheet.merge_cells(cells)
    book.save(tmp_path / "r.xlsx")
    assert_right(reach_verdict(read_results(tmp_path / "r.xlsx", TableOptions()), ReportOptions()))


def test_it_says_how_it_read_the_table(read):
    report = read(table("Graph,Dim,BKS,fox mean,fox sd,owl mean,owl sd", "g{k},3,1,{fox}*,1,{owl},1")).to_dict()
    assert report["reading"]["sentence"] == (
        "The table is read as 4 instances, named in Graph, and 2 methods, one in each column: fox, owl."
        " The measure that is compared is mean. What surrounds a value is dropped, so 11.125* is read as 11.125."
        " The instances are described by Dim. These columns are not compared: BKS, fox sd, owl sd."
    )


def test_a_measure_that_should_be_high_needs_its_sense(read):
    text = table("dataset,classifier,accuracy", "d{k},fox,{fox}\nd{k},owl,{owl}")
    assert "Give --sense" in read(text).warnings[0]
    assert read(text, sense="max").comparisons[0].losses == 4


@pytest.mark.parametrize(
    ("one", "other"), [("Gödel", unicodedata.normalize("NFD", "Gödel")), ("µ-GA", "μ‑GA"), ("a b", "a\u00a0b")]
)
def test_a_name_in_two_forms_is_one_name(read, one, other):
    with warnings.catch_warnings(action="ignore", category=FuzzyQPWarning):
        verdict = read(f"instance,method,value\n{one},{one},1\n{other},x,2\nq,{other},1\nq,x,2")
    assert (verdict.cells.labels, verdict.comparisons[0].wins, len(verdict.cells.instances)) == ([one, "x"], 2, 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ignore": ["foxx"]}, "fox"),
        ({"measure": "median"}, "median"),
        ({"where": ["instance"]}, "COLUMN=VALUE"),
        ({"where": ["instance=q"]}, "no row has 'q'"),
        ({"instance_columns": ["fox"], "columns": ["fox"]}, "two meanings"),
        ({"value_column": "fox"}, "--method-column"),
        ({"shape": 0}, "above 0"),
    ],
)
def test_options_that_do_not_fit_are_refused(read, options, message):
    with pytest.raises(FuzzyQPError, match=message):
        read(table("instance,fox,owl", "p{k},{fox},{owl}"), **options)

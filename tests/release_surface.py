"""The commands, options, routes and JSON keys that users' programs can rely on. It uses only what every release has."""

import contextlib
import io
import json
import re
import tempfile
import typing
from pathlib import Path

from scipy import sparse
from typer.main import get_command

import fuzzyqp_study
from fuzzyqp_cli.main import app
from fuzzyqp_study.serving import create_app

FRESH_STUDY = '[[instances]]\ngenerator = "random"\nn = 2\nskew = 0.5\n[[methods]]\nname = "vns"'


def command(*arguments):
    """Run a command in this process, and return its output."""
    with contextlib.redirect_stdout(io.StringIO()) as output:
        get_command(app).main([*map(str, arguments)], prog_name="fuzzyqp", standalone_mode=False)
    return output.getvalue()


def commands():
    for name, entry in get_command(app).commands.items():
        yield f"{name} needs {[param.name for param in entry.params if param.required]}"
        for position, param in enumerate(entry.params):
            spellings = param.opts if param.opts[0].startswith("-") else [f"argument {position}"]
            kind = param.type_descriptor.annotation
            choices = typing.get_args(kind) if typing.get_origin(kind) is typing.Literal else ()
            for spelling in spellings:
                yield f"{name} {spelling}"
                yield from (f"{name} {spelling} {choice}" for choice in choices)
                yield from [f"{name} {spelling} is a flag"] * getattr(param, "is_flag", False)
                yield from [f"{name} {spelling} repeats"] * param.multiple


def routes():
    for rule in create_app(None, Path(), ()).url_map.iter_rules():
        yield re.sub(r"<path:\w+>", "<path:name>", str(rule))  # no client sees what a part is called


def _keys(place, value):
    if isinstance(value, list):
        for entry in value:
            yield from _keys(place, entry)
    elif isinstance(value, dict):
        for key, entry in value.items():
            yield f"{place}.{key}"
            if key not in ("details", "params"):
                yield from _keys(f"{place}.{key}", entry)


def outputs(inputs, db):
    """The keys of the JSON that commands print, and the files that they write."""
    with tempfile.TemporaryDirectory() as folder:
        # Only a job of the present revision can be replayed.
        (study := Path(folder, "fresh.toml")).write_text(FRESH_STUDY)
        command("submit", study, "--db", db)
        job = json.loads(command("export", "fresh", "--all", "--format", "jsonl", "--db", db).splitlines()[0])["job"]
        (table := Path(folder, "table.csv")).write_text("instance,a,b\np,1,2\nq,3,5\n")
        for arguments in (
            ["solve", inputs / "plant.fqp", "--alpha-cuts", "--certify"],
            ["solve", inputs / "crisp.json", "--restarts", 2],
            ["plan", inputs / "edited.toml", "--pilot", 0],
            ["status", "--db", db],
            ["replay", job, "--db", db],
            ["report", "mixed", "--db", db, "--out", folder],
            ["compare", table, "--sense", "min", "--out", Path(folder, "compared")],
        ):
            yield from _keys(arguments[0], json.loads(command(*arguments, "--json")))
        yield from (f"report writes {name}" for name in ("index.html", "report.json") if Path(folder, name).exists())
    yield from (f"load_results {key}" for key in fuzzyqp_study.load_results("mixed", db=db, traces=True).columns)


def problem_values(problem):
    arrays = {key: getattr(problem, key).tolist() for key in ("Q", "c", "A", "b", "Aeq", "beq")}
    bounds = {key: [str(float(bound)) for bound in getattr(problem, key)] for key in ("lb", "ub")}
    names = {key: list(getattr(problem, key)) for key in ("variables", "constraints", "constant")}
    return {"name": problem.name, "sense": problem.sense} | names | arrays | bounds


def _nonzeros(matrix):
    if isinstance(matrix, tuple):
        return [_nonzeros(end) for end in matrix]
    entries = sparse.coo_array(matrix)
    entries.sum_duplicates()
    return [list(entries.shape), [places.tolist() for places in entries.coords], entries.data.tolist()]


def all_values(problem):
    """Every field that the second release has. The matrices are given by their nonzeros."""
    matrices = {key: _nonzeros(getattr(problem, key)) for key in ("Q", "A", "Aeq")}
    vectors = {key: repr(getattr(problem, key).tolist()) for key in ("c", "b", "beq", "lb", "ub", "tolerance")}
    names = {key: list(getattr(problem, key)) for key in ("variables", "constraints", "constant")}
    settings = {key: getattr(problem, key) for key in ("name", "sense", "shape", "feasibility", "satisfaction")}
    return matrices | vectors | names | settings

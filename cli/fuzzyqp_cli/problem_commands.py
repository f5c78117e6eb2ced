"""Commands on single problems, which need no broker and no database."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from fuzzyqp_cli.options import Json
from fuzzyqp_cli.terminal import say, say_json, table

app = typer.Typer()

Settings = Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help="A parameter. Repeatable.")]


@app.command()
def solve(
    file: Annotated[Path, Argument(metavar="FILE", help="The problem.", show_default=False)],
    method: Annotated[str, Option(metavar="M", help="`fuzzyqp methods` lists them.")] = "vns",
    settings: Settings = None,
    seed: Annotated[int, Option(metavar="S")] = 0,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="Search for this long.")] = None,
    target: Annotated[float | None, Option(metavar="V", help="Stop once Yager's index is this good.")] = None,
    certify: Annotated[bool, Option("--certify", help="Try to prove that no point beats the answer.")] = False,
    certify_time: Annotated[float, Option(metavar="SECONDS", help="The time limit of --certify.")] = 60,
    json: Json = False,
) -> None:
    """Solve one problem."""
    import fuzzyqp
    from fuzzyqp.parameters import parse_settings

    problem, params = fuzzyqp.read(file), parse_settings(settings or [])
    result = fuzzyqp.solve(problem, method, **{"seed": seed, "time_limit": time_limit, "target": target} | params)
    content = result.to_dict()
    if certify and result.x is not None:
        content["certificate"] = fuzzyqp.certify(problem, result.x, certify_time).to_dict()
    say_json(content) if json else say(content)
    raise typer.Exit(0 if result.status == "solved" else 1)


@app.command()
def methods() -> None:
    """List the methods, with their parameters and defaults."""
    from fuzzyqp.methods import describe_methods

    say(table(("method", "parameters"), describe_methods(), text_columns=2))

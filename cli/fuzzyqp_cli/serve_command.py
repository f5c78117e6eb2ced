"""The command that serves the live page."""

import signal
from typing import Annotated

import typer
from typer import Option

from fuzzyqp_cli.options import Db

app = typer.Typer()


@app.command()
def serve(
    host: Annotated[str, Option(metavar="ADDRESS", help="Where to listen. The page has no password.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535)] = 8000,
    allow_host: Annotated[
        list[str] | None,
        Option(metavar="NAME", envvar="FUZZYQP_ALLOW_HOST", help="A further name to answer to. Repeatable."),
    ] = None,
    db: Db = None,
) -> None:
    """Show progress and the reports so far on a read-only web page."""
    from fuzzyqp_study import serving

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it clears away its drafts
    serving.serve(db, host, port, allow_host or ())

"""`fuzzyqp serve`: a read-only page of progress, with each study's report so far."""

import logging
import tempfile
import threading
import time
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from fuzzyqp.errors import FuzzyQPError, InputError, missing_extra
from fuzzyqp.formats.saving import file_name
from fuzzyqp_db.addresses import database_url
from fuzzyqp_db.database import Address
from fuzzyqp_report import units
from fuzzyqp_report.writing import templates
from fuzzyqp_study.reporting import report_study
from fuzzyqp_study.status import read_status

try:
    import flask
    import waitress
except ImportError:
    raise missing_extra("serve", "serve") from None

_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_RENEWED = ("index.html", "report.json")
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'; connect-src 'self'"


def create_app(db: Address, folder: Path, loopback_only: bool) -> flask.Flask:
    app, page = flask.Flask("fuzzyqp", static_folder=None), templates().get_template("progress.html")
    drawing, fresh_until = threading.Lock(), dict[str, float]()

    @app.before_request
    def refuse_other_hosts() -> None:
        # Otherwise a web site could read this page, by pointing a name of its own at the loopback address.
        if loopback_only and urlsplit(f"//{flask.request.host}").hostname not in _LOOPBACK:
            flask.abort(403)

    @app.after_request
    def confine(response: flask.Response) -> flask.Response:
        response.headers.update({"Content-Security-Policy": _POLICY, "X-Content-Type-Options": "nosniff"})
        return response

    def show(status: dict[str, Any]) -> str:
        return page.render(status=status, file_name=file_name, duration=units.duration, rate=units.rate, ago=units.ago)

    @app.errorhandler(FuzzyQPError)
    def unavailable(error: FuzzyQPError) -> tuple[str, int]:
        return show({"studies": [], "workers": [], "note": str(error)}), 503

    @app.get("/")
    def progress() -> str:
        return show(read_status(db))

    @app.get("/status.json")
    def status() -> dict[str, Any]:
        return read_status(db)

    @app.get("/favicon.ico")
    def no_icon() -> tuple[str, int]:
        """A browser asks for it when it shows a PDF."""
        return "", 204

    @app.errorhandler(404)
    def absent(_: Exception) -> tuple[str, int]:
        home = "../" * (flask.request.path.count("/") - 1) or "./"
        return templates().get_template("absent.html").render(home=home), 404

    @app.get("/report/<slug>/")
    @app.get("/report/<slug>/<path:file>")
    def report(slug: str, file: str = "index.html") -> flask.Response:
        names = [study["name"] for study in read_status(db)["studies"]]
        if (name := next((name for name in names if file_name(name) == slug), slug)) not in names:
            flask.abort(404)
        with drawing:
            # The page and its numbers are made anew. Its other files are those of the page that was last shown.
            stale = name not in fresh_until or (file in _RENEWED and time.monotonic() >= fresh_until[name])
            if stale:
                began = time.monotonic()
                report_study(name, db, folder / file_name(name), home="../../")
                # Reloading the page must not keep a core busy with a large report.
                fresh_until[name] = began + 2 * (time.monotonic() - began)
        return flask.send_from_directory(folder / file_name(name), file)

    return app


def serve(db: Address, host: str, port: int) -> None:
    database_url(db)  # a malformed address is an error now, and not on every page
    log = logging.getLogger("fuzzyqp")
    with tempfile.TemporaryDirectory(prefix="fuzzyqp-reports-") as folder:
        try:
            server = waitress.create_server(create_app(db, Path(folder), host in _LOOPBACK), host=host, port=port)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot listen on {host}, port {port}: {error}; --port names another") from None
        shown = f"[{host}]" if ":" in host else host
        log.info("the page is at http://%s:%s/", shown, getattr(server, "effective_port", port))
        if host not in _LOOPBACK:
            log.warning("it has no password, so anyone who can reach this address can read the results")
        server.run()

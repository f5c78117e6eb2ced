"""`fuzzyqp serve`: a read-only page of progress, with each study's report so far."""

import ipaddress
import logging
import re
import socket
import tempfile
import threading
import time
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from fuzzyqp.errors import FuzzyQPError, InputError, missing_extra, shorten
from fuzzyqp.formats.saving import file_name
from fuzzyqp_db.connection.addresses import database_url
from fuzzyqp_db.connection.database import Address
from fuzzyqp_report import units
from fuzzyqp_report.writing import templates
from fuzzyqp_study.reporting import report_study
from fuzzyqp_study.status import Status, read_status

try:
    import flask
    import waitress
except ImportError:
    raise missing_extra("serve", "serve") from None

_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_HOST = re.compile(r"(?P<name>[\w.-]+|\[[\da-f:.]+\])(:\d+)?", re.ASCII)
_OTHER_HOST = (
    "This page does not answer to the name in your address. To allow the name, start `fuzzyqp serve` with"
    " --allow-host NAME, or set FUZZYQP_ALLOW_HOST."
)
_RENEWED = ("index.html", "report.json")
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'; connect-src 'self'"


class _Drawn(NamedTuple):
    """A report in the server's folder."""

    ending: tuple[float, str | None] | None  # the submission that it shows to its end, and how that ended
    fresh_until: float


def _host_name(host: str) -> str | None:
    """Without its port. None if it is neither a name nor an address."""
    match = _HOST.fullmatch(host.lower())
    return match["name"].strip("[].") if match else None


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True


def create_app(db: Address, folder: Path, names: Collection[str] = ()) -> flask.Flask:
    """The page answers to `localhost`, to any IP address, and to these `names`."""
    app = flask.Flask("fuzzyqp", static_folder=None)
    page = templates().get_template("progress.html")
    drawing = threading.Lock()
    drawn: dict[str, _Drawn] = {}

    @app.before_request
    def refuse_other_hosts() -> None:
        # Otherwise a web site could read this page, by pointing a name of its own at this machine.
        name = _host_name(flask.request.host)
        if name is None or not (name == "localhost" or _is_address(name) or name in names):
            flask.abort(403, _OTHER_HOST)

    @app.after_request
    def confine(response: flask.Response) -> flask.Response:
        response.headers.update({"Content-Security-Policy": _POLICY, "X-Content-Type-Options": "nosniff"})
        return response

    def show(status: Status) -> str:
        return page.render(status=status, file_name=file_name, duration=units.duration, rate=units.rate, ago=units.ago)

    @app.errorhandler(FuzzyQPError)
    def unavailable(error: FuzzyQPError) -> tuple[str, int]:
        return show({"studies": [], "workers": [], "note": str(error)}), 503

    @app.get("/")
    def progress() -> str:
        return show(read_status(db))

    @app.get("/status.json")
    def status() -> Status:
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
        studies = {study["name"]: study for study in read_status(db)["studies"]}
        name = next((name for name in studies if file_name(name) == slug), slug)
        if name not in studies:
            flask.abort(404)
        study = studies[name]
        ending = (study["submitted_at"], study["outcome"]) if study["ended"] else None
        with drawing:
            # While a study runs, the page and its numbers are made anew, and its other files are those of the page
            # that was last shown. Once it has ended, every file is that of the whole study.
            last = drawn.get(name)
            if last is None or last.ending != ending or (file in _RENEWED and time.monotonic() >= last.fresh_until):
                began = time.monotonic()
                report_study(name, db, folder / file_name(name), home="../../")
                # Reloading the page must not keep a core busy with a large report.
                drawn[name] = _Drawn(ending, began + 2 * (time.monotonic() - began))
        return flask.send_from_directory(folder / file_name(name), file)

    return app


def serve(db: Address, host: str, port: int, further_hosts: Collection[str] = ()) -> None:
    database_url(db)  # a malformed address is an error now, and not on every page
    for entry in further_hosts:
        if _host_name(entry) is None:
            raise InputError(f"--allow-host takes one name, such as lab.example.org, and {shorten(entry)} is not one")
    names = {name for entry in (host, socket.gethostname(), *further_hosts) if (name := _host_name(entry))}
    log = logging.getLogger("fuzzyqp")
    with tempfile.TemporaryDirectory(prefix="fuzzyqp-reports-") as folder:
        try:
            server = waitress.create_server(create_app(db, Path(folder), names), host=host, port=port)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot listen on {host}, port {port}: {error}; --port names another") from None
        shown = f"[{host}]" if ":" in host else host
        log.info("the page is at http://%s:%s/", shown, getattr(server, "effective_port", port))
        if host not in _LOOPBACK:
            log.warning("it has no password, so anyone who can reach this address can read the results")
        server.run()

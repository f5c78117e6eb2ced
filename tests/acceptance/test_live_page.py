"""`serve` and `status` on Postgres, with a real worker and a real browser."""

import contextlib
import json
import re
import signal
import time
import urllib.error
import urllib.parse
import urllib.request

import psycopg
import pytest
from playwright.sync_api import Error, expect

from browsers import browsing
from fuzzyqp.formats.saving import file_name
from fuzzyqp_db.connection.database import Database
from fuzzyqp_db.queue import claims
from fuzzyqp_producer.submitting import expand, record
from lab import Lab, study_text
from servers import wait_for

ENDED = "<b>first & last"


def submit(lab, text):
    with Database(lab.db, create=True) as database, expand(lab.write(text)) as expanded:
        record(database, expanded)


@pytest.fixture(scope="module")
def live(tmp_path_factory, postgres):
    """A lab with a server, an idle worker, and a study that has ended with failures."""
    with Lab(tmp_path_factory.mktemp("live")) as lab:
        lab.environment["FUZZYQP_DB"] = postgres.new_database()
        submit(lab, study_text("unruly:troubled", name=ENDED, n=[5, 6], count=2, restarts=1))
        lab.server = lab.start("serve", "--port", 0, "--allow-host", "Lab.example:8000")
        lab.start("worker", "--workers", 1)
        lab.address = wait_for(lambda: re.search(r"http://127.0.0.1:\d+/", lab.server.log()))[0]
        lab.report = f"{lab.address}report/{urllib.parse.quote(file_name(ENDED))}/"
        wait_for(lambda: lab.status(ENDED)["ended"])
        yield lab


def shows_a_pdf(page):
    """Chromium's viewer counts the pages only if it may read the file."""
    with contextlib.suppress(Error):  # its frames come and go while it starts
        return any(frame.evaluate("document.querySelector('pdf-viewer')?.docLength_") for frame in page.frames)


def test_a_report_opens_at_its_own_address_shows_its_pdf_and_leads_back(live, browser):
    with urllib.request.urlopen(live.report + "figures/convergence.pdf") as response:
        assert response.read(5) == b"%PDF-"
        assert "default-src 'none'" in response.headers["Content-Security-Policy"]
    with browsing(browser, live.report) as page:
        page.click("a[href='figures/convergence.pdf']")
        wait_for(lambda: shows_a_pdf(page), "the PDF to be shown")
        page.go_back()
        page.get_by_role("link", name="All studies").click()
        page.get_by_role("link", name=ENDED).click(timeout=90_000)
        expect(page.locator("h1")).to_have_text(ENDED)


def test_the_live_page_follows_a_study_and_keeps_what_is_selected(live, browser):
    with browsing(browser, live.address, 390) as page:
        expect(page.locator("main")).to_contain_text(f"{ENDED} has ended with 2 failed of its 4 jobs, and 2 done.")
        page.get_by_text("ValueError: no good").select_text()
        submit(live, study_text("unruly:gated", name="later", count=1))
        row = page.locator("tr", has=page.get_by_role("link", name="later"))
        expect(row.locator("[data-label=running]")).to_have_text("1", timeout=60_000)
        (live.folder / "open").touch()
        expect(row.locator("[data-label='time left']")).to_have_text("ended", timeout=60_000)
        assert page.evaluate("getSelection().toString()").startswith("ValueError: no good")


def test_the_numbers_move_under_a_selection_and_the_newest_study_comes_first(live, browser):
    with browsing(browser, live.address, 390) as page:
        page.locator("main").select_text()
        for k in range(7):
            submit(live, study_text("unruly:slow", name=f"batch {k}", count=1, restarts=1))
        row = page.locator("tr", has=page.get_by_role("link", name="batch 6"))
        expect(row.locator("[data-label=done]")).to_have_text("1", timeout=60_000)
        expect(row).to_be_in_viewport(ratio=1)
        assert page.evaluate("[...document.querySelectorAll('.scroll')].every(e => e.scrollHeight <= e.clientHeight)")


def test_a_server_that_hangs_is_noticed(live, browser):
    with browsing(browser, live.address) as page:
        live.server.send_signal(signal.SIGSTOP)
        try:
            expect(page.locator("#state")).to_contain_text("The server does not answer", timeout=20_000)
        finally:
            live.server.send_signal(signal.SIGCONT)
        expect(page.locator("#state")).to_contain_text("As of", timeout=20_000)


def test_the_server_answers_to_a_name_that_it_was_given(live):
    with urllib.request.urlopen(urllib.request.Request(live.address, headers={"Host": "lab.example"})) as response:
        assert response.status == 200


def test_time_left_is_not_stretched_by_the_hours_that_a_worker_stood_idle(live):
    with psycopg.connect(live.db) as connection:
        connection.execute("UPDATE workers SET started_at = started_at - 7200")
        connection.execute("UPDATE results SET finished_at = finished_at - 7000")
    began = time.monotonic()
    submit(live, study_text("unruly:slow", name="slow", count=1, restarts=2000))
    live.wait_until("done", 20, "slow")
    with urllib.request.urlopen(live.address + "status.json") as response:
        (study,) = [study for study in json.load(response)["studies"] if study["name"] == "slow"]
    each = study["seconds_left"] / (study["total"] - study["done"])
    # A job sleeps for 0.05 s, and those that are done cannot have taken longer than this test.
    assert 0.045 <= each <= (time.monotonic() - began) / study["done"]
    assert study["running"] <= 1
    with Database(live.db) as database:
        claims.cancel(database, "slow")


def test_watching_says_plainly_that_jobs_failed(live):
    shown = live("status", ENDED, "--watch").stdout
    assert f"{ENDED} has ended with 2 failed of its 4 jobs" in shown
    assert "`fuzzyqp retry` runs them again" in shown
    assert "has ended with 2 failed" in live("status", ENDED, "--wait", "--json", status=1).stderr


@pytest.mark.parametrize(
    ("path", "options", "status"),
    [
        ("", {"data": b""}, 405),
        ("", {"headers": {"Host": "elsewhere.example"}}, 403),
        ("report/absent/", {}, 404),
    ],
)
def test_what_the_server_refuses(live, path, options, status):
    with pytest.raises(urllib.error.HTTPError) as caught:
        urllib.request.urlopen(urllib.request.Request(live.address + path, **options))
    with caught.value as error:
        assert error.code == status

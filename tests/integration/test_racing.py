"""Races on real databases. Whatever the workers and the faults, the outcome is that of an undisturbed race."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from fuzzyqp.errors import InputError
from fuzzyqp_db.connection.database import Database
from fuzzyqp_db.queue import claims
from fuzzyqp_db.studies.outcomes import open_study
from fuzzyqp_study.retrying import retry_study
from fuzzyqp_study.serving import create_app
from lab import SHORT_LEASE, Lab
from race_lab import advance, finish, outcome, race_text, solve_round, stored_race, submit
from servers import wait_for


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    with Lab(tmp_path_factory.mktemp("race")) as lab:
        submit(lab)
        lab("worker", "--drain", "--workers", 1)
        yield lab


def test_the_winner_is_near_the_true_best_and_only_survivors_run_on(undisturbed):
    race, rows = stored_race(undisturbed), undisturbed.rows()
    assert (race.state, len(rows), {row["state"] for row in rows}) == ("decided", race.jobs, {"done"})
    assert race.jobs < race.full_jobs / 2
    with Database(undisturbed.db) as database, open_study(database, "s") as reader:
        study = reader.study
    winner, control = (study.configurations[k] for k in race.finalists)
    assert (winner.params["mode"], control.method) == ("good", "racers:control")
    assert winner.params["aim"] == pytest.approx(0.3, abs=0.15)
    for instance, stage in zip(study.instances, race.stages, strict=True):
        expected = [winner] if stage == race.rounds else [study.configurations[k] for k in race.alive_in(stage)]
        ran = {row["label"] for row in rows if row["instance"] == instance.name}
        assert ran == {control.label, *(entry.label for entry in expected)}


def test_several_workers_and_many_faults_change_nothing(cluster, undisturbed, redis_server):
    """The submitter has gone, a decision is left untaken, a job kills its process, and Redis loses all it has."""
    submit(cluster)
    solve_round(cluster)
    for name in ("bomb", "gate"):
        (cluster.folder / name).touch()
    workers = [cluster.start_worker(processes) for processes in (2, 1)]
    wait_for(lambda: cluster.status()["running"] and not (cluster.folder / "bomb").exists())
    assert cluster.status()["race"]["round"] == 2
    with redis_server.client() as client:
        client.flushall()
    (cluster.folder / "gate").unlink()
    cluster.finish(*workers)
    assert outcome(cluster) == outcome(undisturbed)


def test_kill_9_of_every_worker_in_the_middle_of_a_round(cluster, undisturbed):
    cluster.environment["FUZZYQP_LEASE"] = str(SHORT_LEASE)
    submit(cluster)
    solve_round(cluster)
    (gate := cluster.folder / "gate").touch()
    doomed = cluster.start_worker()
    wait_for(lambda: cluster.status()["running"])
    os.killpg(doomed.pid, signal.SIGKILL)
    gate.unlink()
    cluster.finish(cluster.start_worker(4))
    assert outcome(cluster) == outcome(undisturbed)


def test_a_decision_is_taken_once_and_status_never_shows_an_end_between_rounds(lab, db, undisturbed):
    lab.environment["FUZZYQP_DB"], final = db, stored_race(undisturbed)
    first_round = submit(lab)
    assert (first_round, advance(lab)) == (4 * 33, False)
    solve_round(lab)
    waiting = lab.status()
    assert (waiting["ended"], waiting["done"], waiting["race"]["round"]) == (False, first_round, 1)
    assert waiting["total"] >= final.jobs
    with ThreadPoolExecutor(4) as pool:
        assert any(pool.map(advance, [lab] * 4))
    shown = lab.status()["race"]
    assert (shown["round"], len(shown["survivors"]), shown["best"]) == (2, len(final.survivors[0]), None)
    assert f"round 2 of {final.rounds}, with {len(final.survivors[0])} of 32 configurations" in shown["summary"]
    page = create_app(lab.db, lab.folder).test_client().get("/").text
    assert (shown["summary"] in page, f"<li>{shown['survivors'][0]}</li>" in page) == (True, True)
    assert submit(lab) == 0
    assert stored_race(lab).survivors == final.survivors[:1]
    finish(lab)
    assert outcome(lab) == outcome(undisturbed)


@pytest.mark.parametrize("between_rounds", [False, True])
def test_a_cancelled_race_opens_no_round_until_it_is_retried(lab, undisturbed, between_rounds):
    submit(lab)
    if between_rounds:
        solve_round(lab)
    with Database(lab.db) as database:
        cancelled = claims.cancel(database, "s")
    assert (advance(lab), lab.status()["ended"], lab.status()["cancelled"]) == (False, True, cancelled)
    assert retry_study("s", lab.db, None) == cancelled
    finish(lab)
    assert outcome(lab) == outcome(undisturbed)


def test_failures_rank_last_and_a_retry_decides_afresh(lab, monkeypatch):
    monkeypatch.chdir(lab.folder)
    submit(lab, small := race_text(samples=4, count=16))
    Path("broken").touch()
    finish(lab)
    assert lab.status()["failed"]
    assert "mode=plain" in lab.status()["race"]["best"]
    Path("broken").unlink()
    retry_study("s", lab.db, None)
    finish(lab)
    mended = outcome(lab)
    lab.environment["FUZZYQP_DB"] = str(lab.folder / "unbroken.sqlite")
    submit(lab, small)
    finish(lab)
    assert mended == outcome(lab)
    assert "mode=good" in lab.status()["race"]["best"]


def test_more_samples_keep_the_stored_jobs_and_give_the_larger_races_outcome(lab, undisturbed):
    submit(lab, race_text(samples=20))
    finish(lab)
    assert submit(lab) == 4 * 12
    finish(lab)
    assert outcome(lab) == outcome(undisturbed)


def test_a_race_refuses_a_shard_before_anything_is_stored(lab):
    with pytest.raises(InputError, match="race = true cannot be run with --shard"):
        submit(lab, shard=(1, 2))
    assert not lab.db.exists()

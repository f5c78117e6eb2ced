"""The queries, on both databases."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import event, text

import fuzzyqp
from fuzzyqp_db import tables
from fuzzyqp_db.codec.rows import ResultRow
from fuzzyqp_db.connection.database import Database
from fuzzyqp_db.connection.driver_errors import ReplacedError
from fuzzyqp_db.queue import claims, leases
from fuzzyqp_db.queue.claims import Holder
from fuzzyqp_db.queue.progress import count_jobs
from fuzzyqp_db.studies.definitions import load_study
from fuzzyqp_db.studies.keeping import delete_study
from fuzzyqp_producer.submitting import expand, record
from lab import study_text

STUDY = 1


@pytest.fixture
def database(lab, db):
    with Database(db, create=True) as opened, expand(lab.write(study_text(restarts=50, count=2))) as expanded:
        record(opened, expanded)
        yield opened


def new_holder(database, name="worker"):
    return Holder(leases.register(database, name, {}, host="here", process="", version="0", slots=1), 0)


def row(job, holder, value):
    return claims.result_row(job.id, holder.worker_id, fuzzyqp.solve(fuzzyqp.Problem(c=[1], lb=value), max_iter=0))


def test_a_new_database_has_the_present_schema(database):
    with database.reading() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": tables.VERSION_TABLE})
        assert context.get_current_revision() == tables.SCHEMA_VERSION
        assert compare_metadata(context, tables.metadata) == []


def test_the_record_of_a_result_has_every_column_of_its_table():
    assert sorted(ResultRow._fields) == sorted(tables.results.c.keys())


def test_concurrent_claims_never_share_a_job(database):
    def work(name):
        holder, taken = new_holder(database, name), []
        while batch := claims.claim(database, holder, STUDY, 3):
            taken += [job.id for job in batch]
            claims.settle(database, holder, [row(job, holder, 1) for job in batch])
        return taken

    with ThreadPoolExecutor(4) as pool:
        taken = [job for some in pool.map(work, "abcd") for job in some]
    assert len(taken) == len(set(taken)) == count_jobs(database, "s").done == 100


def test_work_goes_instance_by_instance(database):
    batch = claims.claim(database, new_holder(database), STUDY, 60)
    first, second = (instance.id for instance in load_study(database, "s").instances)
    assert [job.instance_id for job in batch] == [first] * 50 + [second] * 10


def test_the_first_result_wins_even_after_its_lease_has_run_out(database, lab):
    slow, quick = new_holder(database, "slow"), new_holder(database, "quick")
    (job,) = claims.claim(database, slow, STUDY, 1)
    assert leases.reap(database, 0, 1e12)[1] == 0
    with database.writing() as connection:
        connection.execute(text("UPDATE workers SET lease_until = 1 WHERE uuid = 'slow'"))
    assert leases.reap(database, 1e12, 1e12)[1] == 0
    assert leases.reap(database, 0, 1e12)[1] == 1
    assert claims.claim(database, quick, STUDY, 10) == [job._replace(attempts=1)]  # alone, as a suspect
    claims.settle(database, slow, [row(job, slow, 1)], batch=[job])
    claims.settle(database, quick, [row(job, quick, 2)], batch=[job])
    assert [r["x"] for r in lab.rows(db=database.address) if r["state"] == "done"] == [[1]]


def test_a_failing_job_uses_up_only_its_own_attempts(database, lab):
    holder = new_holder(database)
    for _ in range(claims.MAX_ATTEMPTS):
        claims.settle(database, holder, failures=[(claims.claim(database, holder, STUDY, 10)[0].id, "crashed", "why")])
    states = [(r["state"], r["attempts"], r["message"]) for r in lab.rows(db=database.address)]
    assert states == [("failed", 3, "why")] + [("pending", 0, None)] * 99


def test_a_claim_whose_answer_was_lost_is_made_again(database):
    holder = new_holder(database)
    assert claims.claim(database, holder, STUDY, 5) == claims.claim(database, holder, STUDY, 5)
    assert count_jobs(database, "s").running == 5


def test_a_newer_database_is_refused_untouched(database, lab):
    with database.writing() as connection:
        connection.execute(text("UPDATE fuzzyqp_version SET version_num = '9999'"))
    lab.write(study_text(name="other"))
    for command in (["submit", "study.toml"], ["worker", "--drain"], ["status"]):
        assert "a newer release" in lab(*command, "--db", database.address, status=2).stderr
    with database.reading() as connection:
        assert connection.execute(text("SELECT name, version_num FROM studies, fuzzyqp_version")).all() == [
            ("s", "9999")
        ]


def test_another_programs_file_is_left_alone(lab):
    with closing(sqlite3.connect(lab.folder / "theirs.db")) as connection:
        connection.execute("CREATE TABLE jobs (x)")
    lab.write(study_text())
    for name, message in (("theirs.db", "another program"), ("study.toml", "not a database")):
        before = (lab.folder / name).read_bytes()
        assert message in lab("submit", "study.toml", "--db", name, status=2).stderr
        assert (lab.folder / name).read_bytes() == before


def test_a_late_result_is_not_stored_under_a_job_that_took_its_id(database, lab):
    holder = new_holder(database)
    first, second = claims.claim(database, holder, STUDY, 2)
    leases.retire(database, holder.worker_id)
    with database.writing() as connection:
        connection.execute(text(f"UPDATE jobs SET seed = seed + 1 WHERE id = {first.id}"))
    claims.settle(database, holder, [row(first, holder, 1), row(second, holder, 2)], batch=[first, second])
    assert [r["x"] for r in lab.rows(db=database.address) if r["state"] == "done"] == [[2]]


def test_what_a_worker_holds_of_a_deleted_study_never_reaches_the_next_one(database, lab):
    holder = new_holder(database)
    batch = claims.claim(database, holder, STUDY, 3)
    held = {job.id for job in batch}
    delete_study(database, "s")
    with expand(lab.write(study_text(restarts=50, count=2, n=5))) as expanded:
        total = record(database, expanded)
    assert claims.unwanted(database, held) == held
    (study_id,) = claims.studies_with(database, "pending")
    taken = claims.claim(database, new_holder(database, "another"), study_id, 3)
    assert ({job.id for job in taken} == held) == database.is_sqlite
    claims.settle(database, holder, [row(batch[0], holder, 1)], [(batch[1].id, "raised", "why")], batch)
    counts = count_jobs(database, "s")
    assert (counts.pending, counts.running) == (total - 3, 3)
    assert {(r["status"], r["message"]) for r in lab.rows(db=database.address)} == {(None, None)}


def test_postgres_ends_a_workers_idle_write_but_not_its_long_read(postgres):
    query = text("SHOW idle_in_transaction_session_timeout")
    with Database(postgres.new_database(), create=True, impatient=True) as database:
        with database.writing() as connection:
            assert connection.scalar(query) == "10s"
        with database.reading() as connection:
            assert connection.scalar(query) == "0"


def test_a_file_that_is_deleted_just_before_a_connection_is_not_made_anew(tmp_path):
    path = tmp_path / "db.sqlite"
    with Database(path, create=True) as database:
        database.close()
        event.listen(database._engine, "do_connect", lambda *_: path.unlink())
        with pytest.raises(ReplacedError):
            database.identity()
    assert not path.exists()

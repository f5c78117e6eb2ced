"""Addresses as people write them, and servers as sites set them up."""

import re
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import quote

import psutil
import psycopg
import pytest
from sqlalchemy import text

import servers
from conftest import started
from fuzzyqp.errors import InputError, UnreachableError
from fuzzyqp_db.connection.addresses import database_url, without_password
from fuzzyqp_db.connection.database import Database
from fuzzyqp_db.connection.driver_errors import RefusedError
from fuzzyqp_worker.broker.addresses import redis_address
from fuzzyqp_worker.broker.queue import check_broker
from lab import study_text
from read_only_folders import read_only
from servers import PASSWORD, free_port, wait_for


@pytest.mark.parametrize("option", ["--db", "--broker"])
def test_a_server_out_of_reach_gives_status_3_and_no_password(lab, option):
    lab.write(study_text())
    url = f"{'postgresql' if option == '--db' else 'redis'}://me:{PASSWORD}@127.0.0.1:{free_port()}/0"
    for command in (["submit", "study.toml"], ["worker", "--wait", 0]):
        message = lab(*command, option, url, status=3).stderr
        assert "out of reach" in message
        assert PASSWORD not in message


@pytest.mark.parametrize(
    "address",
    ["redis://:{}@h/0", "postgresql://u:a@{}@h/d", "postgresql://h/d?password={}&x=1", "host=h password={}", "u:{}@h"],
)
def test_passwords_are_hidden_wherever_they_stand(address):
    assert PASSWORD not in without_password(address.format(PASSWORD))


@pytest.mark.parametrize(
    "address",
    [
        "mysql://127.0.0.1/d",
        ":memory:",
        "postgresql://127.0.0.1:1/d?tls=true",
        "postgresql://127.0.0.1:1/d?connect_timeout=soon",
        "postgresql:///d?port=x",
        "postgresql://u:a?b@c@127.0.0.1/d",
    ],
)
def test_a_mistyped_address_is_bad_input(address):
    with pytest.raises(InputError):
        Database(address)


@pytest.mark.parametrize("password", ["one@two?three", "one@two/three", "one@two#three", "one@two:1/0?three"])
@pytest.mark.parametrize(("scheme", "parse"), [("postgresql", database_url), ("redis", redis_address)])
def test_a_password_that_is_not_encoded_is_refused_before_connecting(scheme, parse, password):
    with pytest.raises(InputError, match="write @ as %40") as refusal:
        parse(f"{scheme}://me:{password}@127.0.0.1/0")
    assert not any(piece in str(refusal.value) for piece in ("one", "two", "three"))


def test_an_encoded_password_reaches_redis_whole(redis_server):
    with redis_server.client() as client:
        client.config_set("requirepass", "a@b?c;d/e")
    check_broker(redis_address(redis_server.url.replace(PASSWORD, "a%40b%3Fc;d%2Fe")))
    with pytest.raises(RefusedError):
        check_broker(redis_address(redis_server.url))


def test_a_plus_in_an_option_is_no_space(redis_server):
    with redis_server.client() as client:
        client.config_set("requirepass", "a+b=c;d")
    check_broker(redis_address(f"unix://{redis_server.socket_file}?password=a+b=c;d"))


def test_a_password_as_an_option_is_waited_for_unless_it_is_wrong(postgres):
    with pytest.raises(UnreachableError) as absent:
        Database(f"postgresql://127.0.0.1:{free_port()}/d?user=me&password={PASSWORD}")
    assert not isinstance(absent.value, RefusedError)
    with pytest.raises(RefusedError):
        Database(f"postgresql://127.0.0.1:{postgres.port}/postgres?user=fuzzyqp&password=wrong")


def test_the_options_of_a_unix_socket_are_kept(lab, redis_server):
    lab.environment["FUZZYQP_BROKER"] = f"unix://{redis_server.socket_file}?db=3&password={PASSWORD}"
    lab.write(study_text())
    lab.submit()
    with redis_server.client() as client:
        assert list(client.info("keyspace")) == ["db3"]
    with pytest.raises(InputError, match="socket_timeout"):
        redis_address(f"unix://{redis_server.socket_file}?socket_timeot=3")


@pytest.fixture
def tls_redis():
    yield from started(servers.TlsRedis())


def test_a_certificate_and_its_host_are_checked(lab, tls_redis):
    def url(host, options=""):
        return f"rediss://:{PASSWORD}@{host}:{tls_redis.port}/0{options}"

    trusted = f"?ssl_ca_certs={tls_redis.certificate}"
    for doubtful, cause in ((url("localhost"), "self.signed"), (url("127.0.0.1", trusted), "mismatch")):
        with pytest.raises(RefusedError, match=f"{cause}.*ssl_ca_certs=FILE.*ssl_cert_reqs=none"):
            check_broker(redis_address(doubtful))
    check_broker(redis_address(url("127.0.0.1", "?ssl_cert_reqs=none")))
    lab.environment["FUZZYQP_BROKER"] = url("localhost", trusted)
    lab.write(study_text())
    lab.submit()
    lab("worker", "--drain", "--workers", 1)
    assert lab.status()["done"] == 6


def test_a_libpq_string_names_a_postgres_database(postgres, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    url = postgres.new_database()
    keywords = f"host=127.0.0.1 port={postgres.port} dbname={url.rpartition('/')[2]} user=fuzzyqp password='{PASSWORD}'"
    with Database(keywords, create=True) as database, Database(url) as same, Database(database.address) as again:
        assert database.identity() == same.identity() == again.identity()
        assert PASSWORD not in database.name
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def socket_postgres():
    server = servers.Postgres()
    server.settings = ("-k", server.folder)
    yield from started(server)


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://odd:a+b c=d:e@127.0.0.1:{port}/{name}",
        "postgres://odd:a%2Bb%20c%3Dd%3Ae@127.0.0.1:{port}/{name}",
        "postgresql+psycopg://127.0.0.1:{port}/{name}?user=odd&password=a+b%20c=d:e",
        "postgresql://odd:a+b c=d:e@{encoded_folder}:{port}/{name}",
        "postgresql://odd:a+b c=d:e@/{name}?host={folder}&port={port}",
        "postgresql://odd:a+b c=d:e@127.0.0.1:{closed},127.0.0.1:{port}/{name}?target_session_attrs=read-write",
        "postgresql://odd:a+b c=d:e@127.0.0.1:{port}?dbname={name}",
        "password='a+b c=d:e' host={folder}/none,127.0.0.1 port={port} dbname={name} user=odd",
    ],
)
def test_each_form_of_libpqs_reaches_the_same_database(socket_postgres, form):
    with psycopg.connect(socket_postgres.url("postgres")) as connection:
        connection.execute("DROP ROLE IF EXISTS odd; CREATE ROLE odd LOGIN IN ROLE fuzzyqp PASSWORD 'a+b c=d:e'")
    with Database(socket_postgres.url("postgres"), create=True) as plain:
        identity = plain.identity()
    folder = str(socket_postgres.folder)
    places = {"folder": folder, "encoded_folder": quote(folder, safe=""), "closed": free_port()}
    address = form.format(port=socket_postgres.port, name="postgres", **places)
    with Database(address) as database, Database(database.address) as again:
        assert database.identity() == again.identity() == identity
        assert re.fullmatch(r"postgresql://odd@[^@?=+]+/postgres", database.name)


def test_a_wrong_password_is_reported_although_a_later_host_is_down(postgres):
    with pytest.raises(RefusedError, match="authentication failed"):
        Database(f"postgresql://fuzzyqp:wrong@127.0.0.1:{postgres.port},127.0.0.1:{free_port()}/postgres")


@pytest.mark.parametrize(
    ("parse", "address"),
    [
        (database_url, "postgresql://me:first%second@127.0.0.1/d"),
        (database_url, "postgresql://me:first%ffsecond@127.0.0.1/d"),
        (database_url, "postgresql://me:first/second@127.0.0.1/d"),
        (database_url, "postgresql://me:first/d"),
        (database_url, "postgresql://me:first@[::1/d"),
        (database_url, "postgresql://me:first@[::1/d?password=second"),
        (database_url, "postgresql://127.0.0.1/d?password=first&second"),
        (database_url, "postgresql://127.0.0.1/d?sslpassword=first&second=1"),
        (database_url, "host=127.0.0.1 password=first second"),
        (database_url, "host=::1 password='first@second"),
        (database_url, "mysql://127.0.0.1/d?pwd=first"),
        (redis_address, "redis://127.0.0.1/0?password=first&second=1"),
        (redis_address, "redis://first@127.0.0.1/0?pwd=second"),
    ],
)
def test_no_piece_of_a_password_is_in_a_refusal(parse, address):
    with pytest.raises(InputError) as refusal:
        parse(address)
    assert not re.search("first|second", str(refusal.value))


def test_a_mistyped_option_is_named():
    with pytest.raises(InputError, match="sslmod"):
        database_url(f"postgresql://me:{PASSWORD}@127.0.0.1/d?sslmod=require")


def test_a_latin1_database_takes_what_it_can_and_explains_the_rest(lab, postgres):
    lab.environment["FUZZYQP_DB"] = postgres.new_database("ENCODING LATIN1 TEMPLATE template0")
    lab.write(study_text(name="année"))
    lab.submit()
    assert lab.status("année")["pending"] == 6
    lab.write(study_text(top="# α"))
    with pytest.raises(InputError, match="createdb --encoding UTF8"):
        lab.submit()
    with Database(lab.db) as database, database.reading() as connection:
        assert connection.scalar(text("SELECT :message"), {"message": database.storable("α")}) == r"\u03b1"


def test_an_empty_search_path_is_explained(postgres):
    url = postgres.new_database()
    with psycopg.connect(url) as connection:
        connection.execute(f"ALTER DATABASE {url.rpartition('/')[2]} SET search_path = ''")
    with pytest.raises(InputError, match="options=-csearch_path=public"):
        Database(url, create=True)
    Database(f"{url}?options=-csearch_path=public", create=True).close()


@pytest.fixture
def pgbouncer(postgres):
    yield from started(servers.PgBouncer(postgres))


def test_no_setting_leaks_through_pgbouncer(lab, pgbouncer):
    def session():
        with psycopg.connect(lab.db, application_name="another") as connection:
            queries = (
                "SELECT pg_backend_pid()",  # the same connection to the server, which the worker has used meanwhile
                "SELECT name, setting FROM pg_settings ORDER BY name",
                "SELECT name FROM pg_prepared_statements",
                "SELECT objid FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()",
            )
            return [connection.execute(query).fetchall() for query in queries]

    lab.environment["FUZZYQP_DB"] = pgbouncer.new_database()
    before = session()
    lab.write(study_text(restarts=50))
    lab.submit()
    lab("worker", "--drain", "--workers", 2)
    assert [(row["state"], row["attempts"]) for row in lab.rows()] == [("done", 1)] * 150
    assert session() == before


@pytest.fixture
def small_postgres():
    server = servers.Postgres()
    server.settings = ("-c", "max_connections=8")
    yield from started(server)


def test_more_processes_than_connections_all_work(lab, small_postgres):
    lab.environment["FUZZYQP_DB"] = small_postgres.new_database()
    lab.write(study_text("unruly:gated", restarts=8))
    lab.submit()
    worker = lab.start_worker(16)
    wait_for(lambda: len(list(lab.folder.glob("solving-*"))) == 16, "every process to have a job")
    time.sleep(3)
    assert lab.status()["running"] == 16  # and there is a connection left for asking
    lab.write("", "open")
    lab.finish(worker)
    assert [(row["state"], row["attempts"]) for row in lab.rows()] == [("done", 1)] * 24


def test_an_old_sqlite_is_refused_at_the_start(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(InputError, match=r"needs 3\.35"):
        Database(tmp_path / "new.sqlite", create=True)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("kind", "journal"), [("xfs", "wal"), ("nfs4", "delete"), ("fuse.unheard-of", "delete")])
def test_only_a_local_disk_gets_a_write_ahead_log(tmp_path, monkeypatch, kind, journal):
    mounts = [SimpleNamespace(mountpoint="/", fstype="ext4"), SimpleNamespace(mountpoint=str(tmp_path), fstype=kind)]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: mounts)
    Database(tmp_path / "new.sqlite", create=True).close()
    with closing(sqlite3.connect(tmp_path / "new.sqlite")) as connection:
        assert connection.execute("PRAGMA journal_mode").fetchone() == (journal,)


def test_a_database_in_a_read_only_folder_can_be_read(lab):
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        lab.environment["FUZZYQP_DB"] = f"{folder}/kept #1?.sqlite"
        lab.write(study_text())
        lab.submit()
        rows = lab.rows()
        with read_only(Path(folder)):
            assert (lab.rows(), lab.status()["pending"]) == (rows, 6)
            with Database(lab.db) as database, pytest.raises(InputError, match="read-only"), database.writing():
                pass


@pytest.fixture
def owned_file():
    """A database in a folder that all may read, with a table of 3,000 rows on many pages."""
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        path = Path(folder, "owned.sqlite")
        Database(path, create=True).close()
        as_owner(path, "PRAGMA journal_mode = WAL; CREATE TABLE marks (mark, padding)")
        numbers = "WITH RECURSIVE n(i) AS (VALUES (1) UNION SELECT i + 1 FROM n WHERE i < 3000)"
        as_owner(path, f"{numbers} INSERT INTO marks SELECT 1, zeroblob(200) FROM n")
        yield path


def as_owner(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


@pytest.mark.parametrize("at_once", [1, 100])
def test_a_reader_without_write_access_gets_no_row_of_a_file_that_has_changed(owned_file, at_once):
    with ExitStack() as stack:
        with read_only(owned_file.parent):
            database = stack.enter_context(Database(owned_file))
            rows = stack.enter_context(database.reading()).execute(text("SELECT mark FROM marks"))
            fetch = rows.fetchone if at_once == 1 else lambda: rows.fetchmany(at_once)
            assert fetch()
        as_owner(owned_file, "UPDATE marks SET mark = 2")
        with pytest.raises(UnreachableError, match="changed while it was being read"):
            fetch()


def test_a_reader_without_write_access_follows_its_owner(owned_file):
    def total():
        with read_only(owned_file.parent), database.reading() as connection:
            return connection.scalar(text("SELECT sum(mark) FROM marks"))

    with read_only(owned_file.parent):
        database = Database(owned_file)
    assert total() == 3000
    as_owner(owned_file, "UPDATE marks SET mark = 2")
    assert total() == 6000
    with closing(sqlite3.connect(owned_file)) as owner:
        owner.executescript("UPDATE marks SET mark = 3")  # which stays in the log
        assert total() == 9000


def test_a_reader_without_write_access_keeps_its_lock_on_a_file_without_a_log(owned_file):
    as_owner(owned_file, "PRAGMA journal_mode = DELETE")
    writer = "import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=0).executescript('DELETE FROM marks')"
    with ExitStack() as stack:
        with read_only(owned_file.parent):
            stack.enter_context(Database(owned_file).reading()).execute(text("SELECT count(*) FROM marks"))
            Database(owned_file).close()  # as another thread of the live page would
        attempt = subprocess.run([sys.executable, "-c", writer, owned_file], capture_output=True, text=True)
    assert "database is locked" in attempt.stderr


def test_a_commit_that_times_out_frees_the_lock(owned_file):
    def write():
        with database.writing() as connection:
            connection.exec_driver_sql("PRAGMA busy_timeout = 10")
            connection.exec_driver_sql("UPDATE marks SET mark = 2 WHERE rowid = 1")

    as_owner(owned_file, "PRAGMA journal_mode = DELETE")
    with Database(owned_file) as database, closing(sqlite3.connect(owned_file, timeout=0)) as reader:
        reader.executescript("BEGIN; SELECT count(*) FROM marks")
        with pytest.raises(UnreachableError, match="locked"):
            write()
        reader.rollback()
        assert reader.execute("SELECT sum(mark) FROM marks").fetchone() == (3000,)

import multiprocessing
import operator
import os
from concurrent.futures import ProcessPoolExecutor

from fuzzyqp_worker.own_process import prepare_process

prepare_process()

import pytest  # noqa: E402

import browsers  # noqa: E402
import servers  # noqa: E402
from fuzzyqp.methods.engines.choice import ENGINES  # noqa: E402
from lab import Lab  # noqa: E402

Lab.is_warm = True


def pytest_configure(config):
    """Fill a cold cache once, before the processes that would each do so. They load an engine when a test uses it."""
    if not hasattr(config, "workerinput"):
        cold = [engine.compile for engine in reversed(ENGINES) if engine._kernels().is_dir() and not engine.is_cached()]
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            list(pool.map(operator.call, cold))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("FUZZYQP_NO_SKIPS"):
        report.outcome = "failed"
    return report


def started(server):
    try:
        with server:
            yield server
    except servers.NotInstalledError as error:
        pytest.skip(str(error))


@pytest.fixture
def redis_server():
    yield from started(servers.Redis())


@pytest.fixture(scope="session")
def postgres():
    yield from started(servers.Postgres())


@pytest.fixture(scope="module")
def browser():
    with browsers.chromium() as launched:
        yield launched


@pytest.fixture
def lab(tmp_path):
    with Lab(tmp_path) as place:
        yield place


@pytest.fixture(params=["sqlite", "postgres"])
def db(request, tmp_path):
    """The address of an empty database of each kind."""
    if request.param == "sqlite":
        return str(tmp_path / "study.sqlite")
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def cluster(lab, db, redis_server):
    """A lab whose commands use that database and a real Redis."""
    lab.environment |= {"FUZZYQP_DB": db, "FUZZYQP_BROKER": redis_server.url}
    return lab

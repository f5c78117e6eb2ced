"""Where compiled code is kept, also on disks that take no more."""

import resource
import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numba
import pytest

from fuzzyqp.kernels import compiler

HERE = Path(__file__).parent


def doubled(number):
    return 2 * number


@pytest.fixture
def home(tmp_path, monkeypatch):
    """Empty folders for the cache, `home` and `temporary`."""
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("TMPDIR", str(tmp_path / "temporary"))
    monkeypatch.setattr(tempfile, "tempdir", None)
    compiler._cache_folder.cache_clear()
    yield tmp_path / "home"
    compiler._cache_folder.cache_clear()


@contextmanager
def no_room():
    """The system refuses to write a byte to any file."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def block(folder):
    """Nothing can be made in a file, even by root."""
    shutil.rmtree(folder)
    folder.touch()


def test_code_is_compiled_once(home):
    first, second = compiler.entry_point(doubled), compiler.entry_point(doubled)
    assert first(4) == second(4) == 8
    assert (len(first.stats.cache_hits), len(second.stats.cache_hits)) == (0, 1)
    assert list(home.rglob("*.nbc"))


def test_an_edit_makes_only_its_own_engines_code_stale(home, tmp_path, capsys):
    folders = [tmp_path / "edited", tmp_path / "other"]
    for folder in folders:
        folder.mkdir()
        (folder / "steps.py").write_text("STEP = 1")
        compiler.compile_by_running(folder.name, folder, lambda: None)
    (tmp_path / "edited" / "steps.py").write_text("STEP = 2")
    compiler._cache_folder.cache_clear()
    assert [compiler.is_cached(folder) for folder in folders] == [False, True]
    assert capsys.readouterr().err.count("compiling") == 2


def test_a_home_that_takes_no_file_gives_way_to_the_temporary_folder(home):
    block(compiler._cache_folder(HERE))
    compiler._cache_folder.cache_clear()
    assert compiler.entry_point(doubled)(4) == 8
    assert list(home.with_name("temporary").rglob("*.nbc"))


def test_code_runs_where_every_disk_is_full(home):
    with no_room():
        assert compiler._cache_folder(HERE) is None
        assert compiler.entry_point(doubled)(4) == 8


def test_code_runs_if_the_disk_fills_up_before_it_is_saved(home):
    function = compiler.entry_point(doubled)
    with no_room():
        assert function(4) == 8
    assert not list(home.rglob("*.nbc"))


def test_code_is_not_kept_beside_its_source_where_it_would_go_stale(home):
    block(compiler._cache_folder(HERE))
    assert compiler.entry_point(doubled)(4) == 8
    assert not list(HERE.rglob("*doubled*.nbc"))

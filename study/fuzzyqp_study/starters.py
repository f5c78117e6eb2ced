"""`fuzzyqp init`: files to start from."""

from pathlib import Path

from fuzzyqp.errors import InputError


def write_starter(path: Path) -> Path:
    """Write a study, into a folder if `path` is one. Nothing is ever overwritten."""
    path = path / "study.toml" if path.is_dir() or not path.suffix else path
    if path.exists():
        raise InputError(f"{path} exists already; name another file")
    content = Path(__file__).with_name("starter.toml").read_bytes()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path
